import type { CreateMultipartUploadCommandOutput, S3 } from '@aws-sdk/client-s3';
import { VaultError } from '../../errors.js';
import type { BlobWriter } from '../blob-store.js';
import { abortUploads, type Digests, putObject, putPart, type S3Object } from './client.js';
import { type Confirmer, hasOpaqueTag, isSameTag, multipartTag, totalSize, unconfirmed } from './confirm.js';
import { unavailable } from './errors.js';
import type { UploadMemory } from './memory.js';
import { MAX_PARTS, Part } from './part.js';

const PARTS_IN_FLIGHT = 4;

interface SentPart extends Digests {
  etag: string | undefined;
  isConfirmed: boolean;
}

/** Sends a blob smaller than one part in a single PUT, and a larger one part by part while the next fills. */
export class S3Writer implements BlobWriter {
  private part: Part;
  private multipart: Promise<CreateMultipartUploadCommandOutput> | undefined;
  private readonly sending = new Set<Promise<void>>();
  private readonly sent: SentPart[] = [];
  /** Aborted by the first failure, or by `abort`. A failed writer stays failed. */
  private readonly failure = new AbortController();
  private lastCall: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly s3: S3,
    private readonly object: S3Object,
    private readonly maxBytes: number,
    private readonly memory: UploadMemory,
    private readonly confirmer: Confirmer,
    private readonly removeBlob: () => Promise<void>,
  ) {
    this.part = new Part(1, maxBytes, memory);
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.call(async () => {
      for (let rest = bytes; rest.length > 0; ) {
        if (this.part.number > MAX_PARTS) throw tooManyParts();
        rest = await this.part.fill(rest, this.failure.signal);
        if (this.part.isFull) await this.sendPart();
      }
    });
  }

  finish(): Promise<void> {
    return this.call(async () => {
      if (this.part.number === 1) return this.sendWhole();
      if (this.part.size > 0) await this.sendPart();
      await Promise.all(this.sending);
      this.failure.signal.throwIfAborted();
      await this.complete();
    });
  }

  async abort(): Promise<void> {
    this.failure.abort(new VaultError('storage_unavailable', 'The upload was aborted.'));
    await this.lastCall;
    this.part.release();
    // Requests are awaited, not cancelled: S3 may still carry out a cancelled one, after our cleanup.
    await Promise.all(this.sending);
    await this.removeBlob();
  }

  private async call(work: () => Promise<void>): Promise<void> {
    const { signal } = this.failure;
    if (!signal.aborted) {
      this.lastCall = work().catch((error) => {
        this.failure.abort(error);
        this.part.release();
      });
      await this.lastCall;
    }
    if (signal.aborted) unavailable(signal.reason);
  }

  private async sendWhole(): Promise<void> {
    const payload = this.part.payload();
    const answer = await putObject(this.s3, this.object, payload);
    this.part.release();
    if (!(await this.confirmer.vouchesFor(answer, payload))) await this.confirmer.readBack(this.object, [payload]);
  }

  /** Resolves when there is room for another part in flight. */
  private async sendPart(): Promise<void> {
    this.failure.signal.throwIfAborted();
    const part = this.part;
    this.part = new Part(part.number + 1, this.maxBytes, this.memory);
    const request: Promise<void> = this.upload(part)
      .catch((error) => this.failure.abort(error))
      .finally(() => {
        part.release();
        this.sending.delete(request);
      });
    this.sending.add(request);
    if (this.sending.size >= PARTS_IN_FLIGHT) await Promise.race(this.sending);
  }

  private async upload(part: Part): Promise<void> {
    this.multipart ??= this.s3.createMultipartUpload(this.object);
    const { UploadId } = await this.multipart;
    const payload = part.payload();
    const answer = await putPart(this.s3, { ...this.object, UploadId, PartNumber: part.number }, payload);
    const isConfirmed = await this.confirmer.vouchesFor(answer, payload);
    const { size, sha256, md5 } = payload;
    this.sent[part.number - 1] = { size, sha256, md5, etag: answer.ETag, isConfirmed };
  }

  /** The object decides, not the reply: one may be lost after the work is done, or bring an error with status 200. */
  private async complete(): Promise<void> {
    const { s3, object, sent } = this;
    const begun = await this.multipart;
    const Parts = sent.map(({ etag }, index) => ({ PartNumber: index + 1, ETag: etag }));
    let failure: unknown;
    const reply = await s3
      .completeMultipartUpload({ ...object, UploadId: begun?.UploadId, MultipartUpload: { Parts } })
      .catch((error) => {
        failure = error;
      });

    const stored = await s3.headObject(object).catch((error) => unavailable(failure ?? error));
    if (stored.ContentLength !== totalSize(sent)) throw failure ?? unconfirmed();
    const isOurs = isSameTag(stored.ETag, hasOpaqueTag(stored) ? reply?.ETag : multipartTag(sent));
    if (!isOurs || !sent.every((part) => part.isConfirmed)) await this.confirmer.readBack(object, sent);

    // A repeated request may have begun a second upload. It has no parts, so failing to end it is no reason to fail.
    if (begun?.$metadata.attempts !== 1) await abortUploads(s3, object).catch(() => {});
  }
}

function tooManyParts(): VaultError {
  const fix = 'Raise CRYPTGUARD_S3_BUFFER_BYTES to allow larger parts.';
  return new VaultError('file_too_large', `The file does not fit in the ${MAX_PARTS} parts that S3 allows. ${fix}`);
}
