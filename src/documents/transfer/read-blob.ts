import { hash } from 'node:crypto';
import type { OpenBlob } from '../../blobs/blob-store.js';
import {
  CHUNK_BYTES,
  chunkCount,
  chunkOffset,
  type Decryptor,
  STORED_CHUNK_BYTES,
} from '../../crypto/chunked-cipher.js';
import type { Cancellation } from '../../errors.js';
import { BATCH_BYTES, BATCH_CHUNKS, type Batch, type Bulk } from './bulk.js';

/** Plaintext bytes from `start` up to, but not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

const BATCHES_IN_FLIGHT = 4;

/** The SHA-256 of the whole blob, in hex. */
export async function hashBlob(bulk: Bulk, blob: OpenBlob, signal?: Cancellation): Promise<string> {
  if (blob instanceof SmallBlob) return hash('sha256', blob.bytes);
  const running = bulk.beginHash();
  const inFlight: Promise<void>[] = [];
  try {
    for (let at = 0; at < blob.size; at += BATCH_BYTES) {
      signal?.throwIfAborted();
      const [batch, length] = [bulk.take(), Math.min(BATCH_BYTES, blob.size - at)];
      await blob.read(batch.subarray(0, length), at, blob.size);
      // If the thread fails, `digest` says so.
      inFlight.push(
        running.update(batch, length).then(
          (hashed) => bulk.giveBack(hashed),
          () => {},
        ),
      );
      if (inFlight.length >= BATCHES_IN_FLIGHT) await inFlight.shift();
    }
  } catch (error) {
    running.digest().catch(() => {});
    throw error;
  }
  return running.digest();
}

/** Yields authenticated plaintext. Each piece is valid only until the next is asked for. */
export async function* decryptBlob(
  bulk: Bulk,
  blob: OpenBlob,
  decryptor: Decryptor,
  size: number,
  { start, end }: ByteRange,
): AsyncGenerator<Buffer> {
  const firstChunk = Math.floor(start / CHUNK_BYTES);
  // A read to the end takes in the last chunk even when it is empty: its tag is what proves the end.
  const endChunk = end === size ? chunkCount(size) : Math.ceil(end / CHUNK_BYTES);
  const until = Math.min(chunkOffset(endChunk), blob.size);
  const [stored, plain]: [Batch, Batch] = [bulk.take(), bulk.take()];
  const fetch = (index: number) => {
    const bytes = stored.subarray(0, Math.min(chunkOffset(index + BATCH_CHUNKS), until) - chunkOffset(index));
    const fetching = blob.read(bytes, chunkOffset(index), until).then(() => bytes);
    fetching.catch(() => {});
    return fetching;
  };

  let next = fetch(firstChunk);
  try {
    for (let index = firstChunk; index < endChunk; ) {
      const bytes = await next;
      const position = index * CHUNK_BYTES;
      let filled = 0;
      for (let at = 0; at < bytes.length; at += STORED_CHUNK_BYTES) {
        filled = decryptor.decrypt(index++, bytes.subarray(at, at + STORED_CHUNK_BYTES), plain, filled);
      }
      if (index < endChunk) next = fetch(index);
      yield plain.subarray(Math.max(0, start - position), Math.min(filled, end - position));
    }
    // Not after an early stop: a socket may still be reading from it then.
    bulk.giveBack(plain);
  } finally {
    await next.catch(() => {});
    bulk.giveBack(stored);
  }
}

/** A blob of one batch, read once, so that the very bytes that were hashed are decrypted. */
export class SmallBlob implements OpenBlob {
  private constructor(
    readonly bytes: Buffer,
    readonly size: number,
    readonly version: string,
  ) {}

  static async of(blob: OpenBlob): Promise<OpenBlob> {
    if (blob.size > BATCH_BYTES) return blob;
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
