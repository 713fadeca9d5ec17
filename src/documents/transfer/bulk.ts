import { Worker } from 'node:worker_threads';
import { HEADER_BYTES, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import type { HashReply, HashRequest } from './hash-worker.js';

/** Chunks travel in batches, because each trip to the disk, a socket or a thread costs about as much as a chunk. */
export const BATCH_CHUNKS = 32;
export const BATCH_BYTES = HEADER_BYTES + BATCH_CHUNKS * STORED_CHUNK_BYTES;

const MAX_SPARE_BUFFERS = 48;

/** A buffer of `BATCH_BYTES` that owns its memory, so that it can move between threads without a copy. */
export type Batch = Buffer<ArrayBuffer>;

/** A SHA-256 that runs on another thread. Always end it with `digest`. */
export interface ThreadedHash {
  /** Takes the batch away, and gives it back once its first `length` bytes are hashed. */
  update(batch: Batch, length: number): Promise<Batch>;
  /** Hex. */
  digest(): Promise<string>;
}

/** What transfers share: buffers to reuse, and a thread that hashes while this one runs the cipher. */
export class Bulk {
  private readonly spare: Batch[] = [];
  private thread: HashThread | undefined;

  take(): Batch {
    return this.spare.pop() ?? (Buffer.allocUnsafeSlow(BATCH_BYTES) as Batch);
  }

  /** Only for a batch that nothing reads or writes any more. One that is never given back is simply collected. */
  giveBack(batch: Batch): void {
    if (batch.length === BATCH_BYTES && this.spare.length < MAX_SPARE_BUFFERS) this.spare.push(batch);
  }

  beginHash(): ThreadedHash {
    if (!this.thread || this.thread.failure) this.thread = new HashThread();
    return this.thread.begin();
  }

  async close(): Promise<void> {
    await this.thread?.worker.terminate();
  }
}

class HashThread {
  readonly worker = new Worker(new URL('./hash-worker.js', import.meta.url), { execArgv: [] });
  failure: Error | undefined;
  /** The worker answers in the order it was asked. */
  private readonly waiting: { resolve(reply: HashReply): void; reject(error: Error): void }[] = [];
  private hashes = 0;

  constructor() {
    const fail = (cause: unknown) => {
      this.failure ??= new Error('The hashing thread stopped.', { cause });
      for (const call of this.waiting.splice(0)) call.reject(this.failure);
    };
    this.worker.on('message', (reply) => this.waiting.shift()?.resolve(reply));
    this.worker.on('error', fail).on('exit', fail);
  }

  begin(): ThreadedHash {
    const id = this.hashes++;
    return {
      update: async ({ buffer }, length) => Buffer.from((await this.ask({ id, buffer, length })) as ArrayBuffer),
      digest: () => this.ask({ id }) as Promise<string>,
    };
  }

  private ask(request: HashRequest): Promise<HashReply> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.worker.postMessage(request, request.buffer ? [request.buffer] : []);
      this.waiting.push({ resolve, reject });
    });
  }
}
