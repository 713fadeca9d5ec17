import type { Readable } from 'node:stream';
import type { GetObjectCommandOutput, S3 } from '@aws-sdk/client-s3';
import { piecesOf } from '../../buffers/pieces.js';
import { VaultError } from '../../errors.js';
import type { OpenBlob } from '../blob-store.js';
import type { S3Object } from './client.js';
import { isAnswer, statusOf, unavailable, unless } from './errors.js';

/** How many bodies may break off within one read. */
const MAX_BREAKS = 3;

/** Reads one version of an object, through one response for as long as the reads are consecutive. */
export class S3Reader implements OpenBlob {
  private closed = false;

  /** A GET, not a HEAD: its answer tells a missing blob from a missing bucket, and its body serves the first reads. */
  static async open(s3: S3, object: S3Object): Promise<S3Reader | undefined> {
    const response = await s3.getObject(object).catch(unless('NoSuchKey'));
    if (!response) return undefined;
    const { ContentLength: size, ETag: etag, LastModified: modified } = response;
    const body = new Body(response, 0);
    if (size === undefined || etag === undefined) {
      body.destroy();
      throw new VaultError('storage_unavailable', 'S3 sent a blob without its length or ETag.');
    }
    return new S3Reader(s3, object, etag, size, `${etag}-${size}-${modified?.getTime()}`, body);
  }

  private constructor(
    private readonly s3: S3,
    private readonly object: S3Object,
    private readonly etag: string,
    readonly size: number,
    readonly version: string,
    private body: Body,
  ) {}

  async read(into: Uint8Array, position: number, until: number): Promise<void> {
    const end = position + into.length;
    if (end > this.size) throw new VaultError('integrity_failure', 'The blob is shorter than expected.');

    let breaks = 0;
    for (let next = position; next < end; next = this.body.position) {
      if (!this.body.continuesAt(next)) await this.request(next, Math.min(Math.max(until, end), this.size));
      // A body also breaks when our own reader has left it idle, so a break alone is no outage.
      await this.body.copyTo(into.subarray(next - position)).catch((error) => {
        if (++breaks === MAX_BREAKS || this.closed) unavailable(error);
      });
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    this.body.destroy();
  }

  private async request(start: number, end: number): Promise<void> {
    this.body.destroy();
    const range = `${start}-${end - 1}`;
    const response = await this.s3
      .getObject({ ...this.object, Range: `bytes=${range}`, IfMatch: this.etag })
      .catch((error) => {
        // Garage sends its 412 without an error code.
        if (statusOf(error) === 412 || isAnswer(error, 'NoSuchKey', 'InvalidRange')) throw replaced();
        return unavailable(error);
      });
    this.body = new Body(response, start);
    try {
      if (this.closed) throw new VaultError('storage_unavailable', 'The blob was closed.');
      // Not every store honours If-Match.
      if (response.ETag !== undefined && response.ETag !== this.etag) throw replaced();
      if (response.ContentRange !== `bytes ${range}/${this.size}` || response.ContentLength !== end - start) {
        throw new VaultError('storage_unavailable', 'S3 did not send the range that was asked for.');
      }
    } catch (error) {
      this.body.destroy();
      throw error;
    }
  }
}

/** The body of one response, and how far into the blob it has been read. */
class Body {
  private readonly stream: Readable;
  private readonly chunks: AsyncIterator<Buffer>;
  private readonly end: number;
  private unread: Buffer = Buffer.alloc(0);
  private usable = true;

  constructor(
    response: GetObjectCommandOutput,
    public position: number,
  ) {
    // An error between two reads is met by the second.
    this.stream = (response.Body as Readable).on('error', () => {});
    this.chunks = piecesOf(this.stream);
    this.end = position + (response.ContentLength ?? 0);
  }

  continuesAt(position: number): boolean {
    return this.usable && position === this.position && position < this.end;
  }

  /** Copies until `target` is full or the body ends. */
  async copyTo(target: Uint8Array): Promise<void> {
    try {
      for (let filled = 0; filled < target.length && this.position < this.end; ) {
        if (this.unread.length === 0) {
          const chunk = await this.chunks.next();
          if (chunk.done) throw new VaultError('storage_unavailable', 'S3 ended a response early.');
          this.unread = chunk.value;
        }
        const copied = this.unread.copy(target, filled);
        this.unread = this.unread.subarray(copied);
        this.position += copied;
        filled += copied;
      }
      // Reading past the last byte hands the connection back for reuse.
      if (this.position === this.end) await this.chunks.next();
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  destroy(): void {
    this.usable = false;
    this.stream.destroy();
  }
}

function replaced(): VaultError {
  return new VaultError('integrity_failure', 'The blob was replaced or removed while it was being read.');
}
