import { paginateListObjectsV2, type S3 } from '@aws-sdk/client-s3';
import type { S3Settings } from '../config/s3.js';
import { VaultError } from '../errors.js';
import type { BlobStore, BlobWriter, OpenBlob, PendingBlob } from './blob-store.js';
import { createClient, type S3Object, unavailable, unless } from './s3-client.js';
import { UploadMemory } from './s3-memory.js';
import { S3Reader } from './s3-reader.js';
import { S3Writer } from './s3-writer.js';

type Folder = 'blobs' | 'pending';

const DOCUMENT_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const MAX_CHECKPOINT_BYTES = 64 * 1024;

/** Keeps each blob at `blobs/<id>` and, while it is pending, an empty mark at `pending/<id>`. */
export class S3Store implements BlobStore {
  private readonly s3: S3;
  private readonly memory: UploadMemory;
  private readonly markChanges = new Map<string, Promise<unknown>>();

  constructor(private readonly settings: S3Settings) {
    this.s3 = createClient(settings);
    this.memory = new UploadMemory(settings.bufferBytes);
  }

  async create(id: string, maxBytes: number): Promise<BlobWriter> {
    await this.s3.putObject({ ...this.locate('pending', id), Body: '', ContentLength: 0 }).catch(unavailable);
    return new S3Writer(this.s3, this.locate('blobs', id), maxBytes, this.memory, () => this.remove(id));
  }

  async settle(id: string): Promise<void> {
    await this.changeMark(id, (mark) => this.s3.deleteObject(mark));
  }

  /** A copy onto itself renews the mark's time and, unlike a PUT, fails once the mark is gone. */
  async touch(id: string): Promise<void> {
    await this.changeMark(id, (mark) =>
      this.s3.copyObject({ ...mark, CopySource: `${mark.Bucket}/${mark.Key}`, MetadataDirective: 'REPLACE' }),
    );
  }

  async open(id: string): Promise<OpenBlob | undefined> {
    return S3Reader.open(this.s3, this.locate('blobs', id));
  }

  /** The mark goes last, so that the sweeper finds whatever a failure leaves. */
  async remove(id: string): Promise<void> {
    const blob = this.locate('blobs', id);
    const unfinished = await this.s3.listMultipartUploads({ Bucket: blob.Bucket, Prefix: blob.Key }).catch(unavailable);
    for (const { UploadId } of unfinished.Uploads ?? []) {
      await this.s3.abortMultipartUpload({ ...blob, UploadId }).catch(unless('NoSuchUpload'));
    }
    await this.s3.deleteObject(blob).catch(unless('NoSuchKey'));
    await this.changeMark(id, (mark) => this.s3.deleteObject(mark));
  }

  listPending(): AsyncIterable<PendingBlob> {
    return this.listFolder('pending');
  }

  async *list(): AsyncIterable<string> {
    for await (const { id } of this.listFolder('blobs')) yield id;
  }

  async readCheckpoint(): Promise<string | undefined> {
    const reader = await S3Reader.open(this.s3, this.object('checkpoint'));
    if (!reader) return undefined;
    try {
      if (reader.size > MAX_CHECKPOINT_BYTES) {
        throw new VaultError('integrity_failure', 'The stored checkpoint is too large to be one.');
      }
      const note = Buffer.alloc(reader.size);
      await reader.read(note, 0, reader.size).catch((cause) => {
        // Unlike a blob, the checkpoint is replaced all the time.
        throw new VaultError('storage_unavailable', 'S3 broke off sending the checkpoint.', { cause });
      });
      return note.toString();
    } finally {
      await reader.close();
    }
  }

  async writeCheckpoint(note: string): Promise<void> {
    await this.s3.putObject({ ...this.object('checkpoint'), Body: note }).catch(unavailable);
  }

  async ping(): Promise<void> {
    const { Bucket, Key: Prefix } = this.object('checkpoint');
    await this.s3.listObjectsV2({ Bucket, Prefix, MaxKeys: 1 }).catch(unavailable);
  }

  async close(): Promise<void> {
    this.s3.destroy();
  }

  /** One change at a time for each mark: S3's copy is not atomic, and could bring back a mark deleted meanwhile. */
  private async changeMark(id: string, change: (mark: S3Object) => Promise<unknown>): Promise<void> {
    const mark = this.locate('pending', id);
    const turn = Promise.allSettled([this.markChanges.get(id)]).then(() => change(mark));
    this.markChanges.set(id, turn);
    try {
      await turn.catch(unless('NoSuchKey'));
    } finally {
      if (this.markChanges.get(id) === turn) this.markChanges.delete(id);
    }
  }

  private async *listFolder(folder: Folder): AsyncIterable<PendingBlob> {
    const { Bucket, Key: Prefix } = this.object(`${folder}/`);
    try {
      for await (const page of paginateListObjectsV2({ client: this.s3 }, { Bucket, Prefix })) {
        for (const { Key = '', LastModified = new Date() } of page.Contents ?? []) {
          const id = Key.slice(Prefix.length);
          if (DOCUMENT_ID.test(id)) yield { id, touchedAt: LastModified };
        }
      }
    } catch (error) {
      unavailable(error);
    }
  }

  private locate(folder: Folder, id: string): S3Object {
    if (!DOCUMENT_ID.test(id)) throw new VaultError('internal_error', 'A blob must be named by a document id.');
    return this.object(`${folder}/${id}`);
  }

  private object(path: string): S3Object {
    return { Bucket: this.settings.bucket, Key: this.settings.prefix + path };
  }
}
