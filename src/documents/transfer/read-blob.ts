import type { OpenBlob } from '../../blobs/blob-store.js';
import { CHUNK_BYTES, chunkCount, chunkOffset, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import type { Cancellation } from '../../errors.js';
import { BATCH_CHUNKS, type Batch } from './batch.js';
import type { Bulk } from './bulk.js';
import type { ChunkRange, Opener } from './pass.js';
import type { RunningPass } from './pass-thread.js';

/** Plaintext bytes from `start` up to, but not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

const STEP = BATCH_CHUNKS * STORED_CHUNK_BYTES;
const SMALL_BLOB_BYTES = 512 * 1024;

/** Fills the batches of one pass. */
export interface BatchSource {
  count: number;
  /** Called for each `index` in turn. Calls never overlap, and none follows one that failed. */
  fill(batch: Batch, index: number): Promise<{ end: number; signedHash?: string }>;
}

/** The SHA-256 of the whole blob, in hex. */
export async function hashBlob(bulk: Bulk, blob: OpenBlob, signal?: Cancellation): Promise<string> {
  const pass = bulk.beginPass({ work: 'hash' }, blob.size);
  try {
    for await (const _ of readThrough(bulk, pass, bytesOf(blob, 0, blob.size))) signal?.throwIfAborted();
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
  opener: Opener,
  size: number,
  range: ByteRange,
): AsyncGenerator<Buffer> {
  const { firstChunk, endChunk } = chunksOf(range, size);
  const from = chunkOffset(firstChunk);
  const until = Math.min(chunkOffset(endChunk), blob.size);
  const pass = bulk.beginPass({ work: 'decrypt', firstChunk, ...opener }, until - from);
  yield* plaintextOf(bulk, pass, bytesOf(blob, from, until), range);
}

export function chunksOf({ start, end }: ByteRange, size: number): ChunkRange {
  // A read to the end takes in the last chunk even when it is empty: its tag is what proves the end.
  const endChunk = end === size ? chunkCount(size) : Math.ceil(end / CHUNK_BYTES);
  return { firstChunk: Math.floor(start / CHUNK_BYTES), endChunk };
}

/** Runs and finishes a pass that decrypts the chunks of a range, and cuts off what lies outside the range. */
export async function* plaintextOf(bulk: Bulk, pass: RunningPass, source: BatchSource, { start, end }: ByteRange) {
  try {
    let position = start - (start % CHUNK_BYTES);
    for await (const plaintext of readThrough(bulk, pass, source)) {
      yield plaintext.subarray(Math.max(0, start - position), end - position);
      position += plaintext.length;
    }
  } finally {
    pass.finish().catch(() => {});
  }
}

function bytesOf(blob: OpenBlob, from: number, until: number): BatchSource {
  return {
    count: Math.ceil((until - from) / STEP),
    async fill(batch, index) {
      const position = from + index * STEP;
      const end = Math.min(STEP, until - position);
      await blob.read(batch.subarray(0, end), position, until);
      return { end };
    },
  };
}

/** Reads ahead of the consumer, so that the store, the pass and the consumer all work at once. */
export async function* readThrough(bulk: Bulk, pass: RunningPass, source: BatchSource) {
  const ahead: Promise<{ batch: Batch; length: number }>[] = [];
  let reading: Promise<unknown> = Promise.resolve();
  try {
    for (let next = 0; next < source.count || ahead.length > 0; ) {
      for (; next < source.count && ahead.length < bulk.window; next++) {
        const batch = bulk.take();
        const index = next;
        const filled = reading.then(() => source.fill(batch, index));
        const result = filled.then(({ end, signedHash }) => pass.update(batch, end, signedHash));
        // A failure is thrown when its turn comes.
        result.catch(() => {});
        reading = filled;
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
    private readonly bytes: Buffer,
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
