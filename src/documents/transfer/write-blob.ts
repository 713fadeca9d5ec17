import { hash } from 'node:crypto';
import type { BlobWriter } from '../../blobs/blob-store.js';
import { type Encryptor, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import { Chunker } from '../../crypto/chunker.js';
import { BATCH_BYTES, type Batch, type Bulk, type ThreadedHash } from './bulk.js';

const BATCHES_IN_FLIGHT = 8;

/** Streams plaintext through the cipher and SHA-256 into the blob store. Resolves with the hash once durable. */
export async function writeBlob(
  bulk: Bulk,
  plaintext: AsyncIterable<Uint8Array>,
  encryptor: Encryptor,
  writer: BlobWriter,
): Promise<string> {
  const outbox = new Outbox(bulk, writer);
  const chunker = new Chunker();
  let batch = bulk.take();
  let filled = encryptor.header.copy(batch);
  try {
    for await (const piece of plaintext) {
      for (const chunk of chunker.split(piece)) {
        filled = encryptor.encrypt(chunk, batch, filled);
        if (filled + STORED_CHUNK_BYTES <= BATCH_BYTES) continue;
        await outbox.send(batch, filled);
        [batch, filled] = [bulk.take(), 0];
      }
    }
    return await outbox.finish(batch, encryptor.encrypt(chunker.last(), batch, filled));
  } catch (error) {
    outbox.abandon();
    throw error;
  }
}

/** Hashes and writes batches in order while the next is being filled. Waiting on `send` is the backpressure. */
class Outbox {
  private hash: ThreadedHash | undefined;
  private readonly inFlight: Promise<void>[] = [];
  private abandoned = false;

  constructor(
    private readonly bulk: Bulk,
    private readonly writer: BlobWriter,
  ) {}

  async send(batch: Batch, length: number): Promise<void> {
    this.hash ??= this.bulk.beginHash();
    const written = Promise.all([this.hash.update(batch, length), this.inFlight.at(-1)]).then(async ([hashed]) => {
      if (!this.abandoned) await this.writer.write(hashed.subarray(0, length));
      this.bulk.giveBack(hashed);
    });
    // A failure is thrown when its turn comes, and no later batch is written.
    written.catch(() => {});
    this.inFlight.push(written);
    if (this.inFlight.length > BATCHES_IN_FLIGHT) await this.inFlight.shift();
  }

  async finish(batch: Batch, length: number): Promise<string> {
    const digest = this.hash ? await this.drain(this.hash, batch, length) : await this.writeOnly(batch, length);
    await this.writer.finish();
    return digest;
  }

  abandon(): void {
    this.abandoned = true;
    this.hash?.digest().catch(() => {});
  }

  private async drain(running: ThreadedHash, batch: Batch, length: number): Promise<string> {
    await this.send(batch, length);
    await this.inFlight.at(-1);
    return running.digest();
  }

  /** A blob of one batch is not worth the trip to the thread. */
  private async writeOnly(batch: Batch, length: number): Promise<string> {
    const bytes = batch.subarray(0, length);
    const digest = hash('sha256', bytes);
    await this.writer.write(bytes);
    this.bulk.giveBack(batch);
    return digest;
  }
}
