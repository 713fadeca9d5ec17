import type { BlobWriter } from '../../blobs/blob-store.js';
import { BATCH_BYTES, type Batch, PLAINTEXT_START } from './batch.js';
import type { Bulk } from './bulk.js';
import type { BlobKey } from './pass.js';
import type { RunningPass } from './pass-thread.js';

/** Streams plaintext through the cipher and SHA-256 into the blob store. Resolves with the hash once durable. */
export async function writeBlob(
  bulk: Bulk,
  plaintext: AsyncIterable<Uint8Array>,
  blobKey: BlobKey,
  writer: BlobWriter,
): Promise<string> {
  const outbox = new Outbox(bulk, blobKey, writer);
  let batch = bulk.take();
  let end = PLAINTEXT_START;
  try {
    for await (const piece of plaintext) {
      for (let at = 0; at < piece.length; ) {
        const fitting = piece.subarray(at, at + BATCH_BYTES - end);
        batch.set(fitting, end);
        at += fitting.length;
        end += fitting.length;
        if (end < BATCH_BYTES) break;
        await outbox.send(batch, end);
        batch = bulk.take();
        end = PLAINTEXT_START;
      }
    }
    return await outbox.finish(batch, end);
  } catch (error) {
    outbox.abandon();
    throw error;
  }
}

/** Encrypts, hashes and writes batches in order while the next is being filled. Waiting on `send` is the backpressure. */
class Outbox {
  private pass: RunningPass | undefined;
  private readonly inFlight: Promise<void>[] = [];
  private abandoned = false;

  constructor(
    private readonly bulk: Bulk,
    private readonly blobKey: BlobKey,
    private readonly writer: BlobWriter,
  ) {}

  async send(batch: Batch, end: number): Promise<void> {
    // A first batch that is not full is the whole file.
    this.pass ??= this.bulk.beginPass({ work: 'encrypt', ...this.blobKey }, end - PLAINTEXT_START);
    const written = Promise.all([this.pass.update(batch, end), this.inFlight.at(-1)]).then(async ([result]) => {
      if (!this.abandoned) await this.writer.write(result.batch.subarray(0, result.length));
      this.bulk.giveBack(result.batch);
    });
    // A failure is thrown when its turn comes, and no later batch is written.
    written.catch(() => {});
    this.inFlight.push(written);
    while (this.inFlight.length >= this.bulk.window) await this.inFlight.shift();
  }

  async finish(batch: Batch, end: number): Promise<string> {
    await this.send(batch, end);
    await this.inFlight.at(-1);
    const digest = await (this.pass as RunningPass).finish();
    await this.writer.finish();
    return digest;
  }

  abandon(): void {
    this.abandoned = true;
    this.pass?.finish().catch(() => {});
  }
}
