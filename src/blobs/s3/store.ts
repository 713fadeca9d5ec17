import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { paginateListObjectsV2, type S3 } from '@aws-sdk/client-s3';
import type { S3Settings } from '../../config/s3.js';
import { VaultError } from '../../errors.js';
import type { BlobStore, BlobWriter, NoteName, OpenBlob, PendingBlob } from '../blob-store.js';
import { withAdvice } from './advice.js';
import { abortUploads, createClient, payloadOf, putObject, type S3Object } from './client.js';
import { Confirmer } from './confirm.js';
import { isAnswer, reasonOf, unavailable, unless } from './errors.js';
import { UploadMemory } from './memory.js';
import { clockNotice, versioningNotice } from './notices.js';
import { S3Reader } from './reader.js';
import { pruneVersions, purgeVersions } from './versions.js';
import { S3Writer } from './writer.js';

type Folder = 'blobs' | 'pending';

const DOCUMENT_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const MAX_CHECKPOINT_BYTES = 64 * 1024;
const MAX_NOTE_BYTES = 2 ** 30;
const NOTE_ATTEMPTS = 3;
/** How long old checkpoints are left alone after the store would not delete them. */
const PRUNING_PAUSE_MS = 10 * 60_000;

/** Keeps each blob at `blobs/<id>` and, while it is pending, an empty mark at `pending/<id>`. */
export class S3Store implements BlobStore {
  private readonly s3: S3;
  private readonly memory: UploadMemory;
  private readonly markChanges = new Map<string, Promise<unknown>>();
  private readonly confirmer: Confirmer;
  private readonly closing = new AbortController();
  private hasStarted = false;
  private pruneAfter = 0;

  constructor(private readonly settings: S3Settings) {
    // Every request that waits for another attempt listens.
    setMaxListeners(0, this.closing.signal);
    this.s3 = createClient(settings, this.closing.signal);
    this.confirmer = new Confirmer(this.s3, (id) => this.locate('pending', id));
    this.memory = new UploadMemory(settings.bufferBytes);
  }

  async create(id: string, maxBytes: number): Promise<BlobWriter> {
    await putObject(this.s3, this.locate('pending', id), payloadOf('')).catch(unavailable);
    return new S3Writer(this.s3, this.locate('blobs', id), maxBytes, this.memory, this.confirmer, () =>
      this.remove(id),
    );
  }

  async settle(id: string): Promise<void> {
    await this.changeMark(id, async (mark) => {
      const { DeleteMarker, $metadata } = await this.s3.deleteObject(mark);
      // The reply that told of a delete marker may have been lost.
      if (DeleteMarker || $metadata.attempts !== 1) await purgeVersions(this.s3, mark);
    });
  }

  /** A copy onto itself renews the mark's time and, unlike a PUT, fails once the mark is gone. */
  async touch(id: string): Promise<void> {
    await this.changeMark(id, async (mark) => {
      try {
        await this.s3.copyObject({ ...mark, CopySource: `${mark.Bucket}/${mark.Key}`, MetadataDirective: 'REPLACE' });
      } catch (error) {
        // SeaweedFS calls a missing source an invalid argument. If the mark is gone, a GET fails with NoSuchKey.
        if (isAnswer(error, 'InvalidArgument')) await (await this.s3.getObject(mark)).Body?.transformToString();
        throw error;
      }
    });
  }

  async open(id: string): Promise<OpenBlob | undefined> {
    return S3Reader.open(this.s3, this.locate('blobs', id));
  }

  /** The mark goes last, so that the sweeper finds whatever a failure leaves. */
  async remove(id: string): Promise<void> {
    const blob = this.locate('blobs', id);
    await abortUploads(this.s3, blob).catch(unavailable);
    await this.deleteWithVersions(blob);
    await this.changeMark(id, (mark) => this.deleteWithVersions(mark));
  }

  listPending(): AsyncIterable<PendingBlob> {
    return this.listFolder('pending');
  }

  async *list(): AsyncIterable<string> {
    for await (const { id } of this.listFolder('blobs')) yield id;
  }

  async readCheckpoint(): Promise<string | undefined> {
    return (await this.readNote('checkpoint'))?.toString();
  }

  writeCheckpoint(note: string): Promise<void> {
    return this.writeNote('checkpoint', Buffer.from(note));
  }

  async readNote(name: NoteName | 'checkpoint'): Promise<Buffer | undefined> {
    const reader = await S3Reader.open(this.s3, this.object(name));
    if (!reader) return undefined;
    try {
      if (reader.size > (name === 'checkpoint' ? MAX_CHECKPOINT_BYTES : MAX_NOTE_BYTES)) {
        throw new VaultError('integrity_failure', `The stored ${name} is too large to be one.`);
      }
      const bytes = Buffer.alloc(reader.size);
      await reader.read(bytes, 0, reader.size).catch((cause) => {
        // Unlike a blob, a note is replaced all the time.
        throw new VaultError('storage_unavailable', `S3 broke off sending the ${name}.`, { cause });
      });
      return bytes;
    } finally {
      await reader.close();
    }
  }

  async writeNote(name: NoteName | 'checkpoint', bytes: Buffer): Promise<void> {
    const object = this.object(name);
    const { VersionId } = await this.putNote(object, bytes);
    if (VersionId && Date.now() >= this.pruneAfter) {
      const isPruned = await pruneVersions(this.s3, object).catch(() => false);
      if (!isPruned) this.pruneAfter = Date.now() + PRUNING_PAUSE_MS;
    }
  }

  /** Failures come with advice until the first success. After the start, it is HTTP clients who see them. */
  async ping(): Promise<void> {
    await this.listOne().catch((error) => {
      throw this.hasStarted ? error : withAdvice(error);
    });
    this.hasStarted = true;
  }

  async notices(): Promise<string[]> {
    const unchecked = (what: string) => (error: unknown) =>
      `The S3 store's ${what} could not be checked (${reasonOf(error instanceof VaultError ? error.cause : error)}).`;
    const trialMark = this.locate('pending', randomUUID());
    const notices = await Promise.all([
      versioningNotice(this.s3, trialMark, this.object('blobs/')).catch(unchecked('versioning')),
      clockNotice(this.s3, this.object('checkpoint')).catch(unchecked('clock')),
    ]);
    return notices.filter((notice) => notice !== undefined);
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.s3.destroy();
  }

  private async listOne(): Promise<void> {
    const { Bucket, Key: Prefix } = this.object('checkpoint');
    const { Name, IsTruncated } = await this.s3.listObjectsV2({ Bucket, Prefix, MaxKeys: 1 }).catch(unavailable);
    // The SDK reads a web page as an empty listing.
    if (Name === undefined && IsTruncated === undefined) {
      throw new VaultError('storage_unavailable', 'The blob store does not answer as S3 does.');
    }
  }

  /** A store that took a damaged note has lost the sound one, so it is sent again at once. */
  private async putNote(object: { Bucket: string; Key: string }, bytes: Buffer): Promise<{ VersionId?: string }> {
    const payload = payloadOf(bytes);
    for (let attempt = 1; ; attempt++) {
      const answer = await putObject(this.s3, object, payload).catch(unavailable);
      try {
        if (!(await this.confirmer.vouchesFor(answer, payload))) await this.confirmer.readBack(object, [payload]);
        return answer;
      } catch (error) {
        if (attempt === NOTE_ATTEMPTS) throw error;
      }
    }
  }

  /** Versions that the store will not give up are no failure. `notices` tells the operator of them. */
  private async deleteWithVersions(object: S3Object): Promise<void> {
    await this.s3.deleteObject(object).catch(unless('NoSuchKey'));
    await purgeVersions(this.s3, object);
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
