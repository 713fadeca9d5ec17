import { hash } from 'node:crypto';
import type { OpenBlob } from '../../blobs/blob-store.js';
import { CHUNK_BYTES, chunkCount, chunkOffset, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import type { Cancellation } from '../../errors.js';
import { BATCH_CHUNKS, type Batch } from './batch.js';
import { type Bulk, INLINE_BYTES } from './bulk.js';
import type { BlobKey } from './pass.js';
import type { RunningPass } from './pass-thread.js';

/** Plaintext bytes from `start` up to, but not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

const STEP = BATCH_CHUNKS * STORED_CHUNK_BYTES;
const SMALL_BLOB_BYTES = 512 * 1024;

/** The SHA-256 of the whole blob, in hex. */
export async function hashBlob(bulk: Bulk, blob: OpenBlob, signal?: Cancellation): Promise<string> {
  if (blob instanceof SmallBlob && blob.size <= INLINE_BYTES) return hash('sha256', blob.bytes);
  const pass = bulk.beginPass({ work: 'hash' }, blob.size);
  try {
    for await (const _ of readThrough(bulk, pass, blob, 0, blob.size)) signal?.throwIfAborted();
  } catch (error) {
    pass.finish().catch(() => {});
    throw error;
  }
  return pass.finish();
}

/** Yields authenticated plaintext. Each piece is valid only until the next is asked for. */
export async function* decryptBlob(
  bulk: Bulk,
  blob: OpenBlob,
  opener: BlobKey & { header: Uint8Array },
  size: number,
  { start, end }: ByteRange,
): AsyncGenerator<Buffer> {
  const firstChunk = Math.floor(start / CHUNK_BYTES);
  // A read to the end takes in the last chunk even when it is empty: its tag is what proves the end.
  const endChunk = end === size ? chunkCount(size) : Math.ceil(end / CHUNK_BYTES);
  const [from, until] = [chunkOffset(firstChunk), Math.min(chunkOffset(endChunk), blob.size)];
  const pass = bulk.beginPass({ work: 'decrypt', firstChunk, ...opener }, until - from);
  try {
    let position = firstChunk * CHUNK_BYTES;
    for await (const plaintext of readThrough(bulk, pass, blob, from, until)) {
      yield plaintext.subarray(Math.max(0, start - position), end - position);
      position += plaintext.length;
    }
  } finally {
    pass.finish().catch(() => {});
  }
}

/** Reads ahead of the consumer, so that the store, the pass and the consumer all work at once. */
async function* readThrough(bulk: Bulk, pass: RunningPass, blob: OpenBlob, from: number, until: number) {
  const ahead: Promise<{ batch: Batch; length: number }>[] = [];
  let reading: Promise<unknown> = Promise.resolve();
  try {
    for (let at = from; at < until || ahead.length > 0; ) {
      for (; at < until && ahead.length < bulk.window; at += STEP) {
        const [batch, position, length] = [bulk.take(), at, Math.min(STEP, until - at)];
        // Reads never overlap, and none follows one that failed.
        reading = reading.then(() => blob.read(batch.subarray(0, length), position, until));
        const result = reading.then(() => pass.update(batch, length));
        result.catch(() => {});
        ahead.push(result);
      }
      const { batch, length } = await (ahead.shift() as (typeof ahead)[0]);
      yield batch.subarray(0, length);
      // Not after an early stop: a socket may still be reading from it then.
      bulk.giveBack(batch);
    }
  } finally {
    await Promise.allSettled(ahead);
  }
}

/** A blob that is read once, so that the very bytes that were hashed are decrypted. */
export class SmallBlob implements OpenBlob {
  private constructor(
    readonly bytes: Buffer,
    readonly size: number,
    readonly version: string,
  ) {}

  static async of(blob: OpenBlob): Promise<OpenBlob> {
    if (blob.size > SMALL_BLOB_BYTES) return blob;
    const bytes = Buffer.allocUnsafe(blob.size);
    await blob.read(bytes, 0, blob.size);
    await blob.close();
    return new SmallBlob(bytes, blob.size, blob.version);
  }

  async read(into: Uint8Array, position: number): Promise<void> {
    into.set(this.bytes.subarray(position, position + into.length));
  }

  async close(): Promise<void> {}
}
