import type { CompletedPart, S3 } from '@aws-sdk/client-s3';
import { VaultError } from '../errors.js';
import type { BlobWriter } from './blob-store.js';
import { putObject, putPart, type S3Object, unavailable } from './s3-client.js';
import type { UploadMemory } from './s3-memory.js';
import { MAX_PARTS, Part } from './s3-part.js';

const PARTS_IN_FLIGHT = 4;

/** Sends a blob smaller than one part in a single PUT, and a larger one part by part while the next fills. */
export class S3Writer implements BlobWriter {
  private part: Part;
  private uploadId: Promise<string | undefined> | undefined;
  private readonly sending = new Set<Promise<void>>();
  private readonly sent: CompletedPart[] = [];
  /** Aborted by the first failure, or by `abort`. A failed writer stays failed. */
  private readonly failure = new AbortController();
  private lastCall: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly s3: S3,
    private readonly object: S3Object,
    private readonly maxBytes: number,
    private readonly memory: UploadMemory,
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
      if (this.part.number === 1) {
        await putObject(this.s3, this.object, this.part.payload());
        this.part.release();
        return;
      }
      if (this.part.size > 0) await this.sendPart();
      await Promise.all(this.sending);
      this.failure.signal.throwIfAborted();
      const upload = { ...this.object, UploadId: await this.uploadId };
      await this.s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts: this.sent } });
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
    this.uploadId ??= this.s3.createMultipartUpload(this.object).then((upload) => upload.UploadId);
    const target = { ...this.object, UploadId: await this.uploadId, PartNumber: part.number };
    this.sent[part.number - 1] = await putPart(this.s3, target, part.payload());
  }
}

function tooManyParts(): VaultError {
  const fix = 'Raise CRYPTGUARD_S3_BUFFER_BYTES to allow larger parts.';
  return new VaultError('file_too_large', `The file does not fit in the ${MAX_PARTS} parts that S3 allows. ${fix}`);
}
