import { MessageChannel } from 'node:worker_threads';

const FREE_EVERY = 32;
const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Node's ciphers return a new buffer for every chunk. Left to the collector, those cost more than the cipher does;
 * handed to a closed port, they are freed at once, and the next ones reuse memory that is still in the CPU's cache.
 */
export class SpentBuffers {
  private readonly spent: ArrayBuffer[] = [];

  /** Only for a buffer that owns its memory and is never used again. */
  add({ buffer, length }: Buffer): void {
    if (length > 0 && this.spent.push(buffer as ArrayBuffer) === FREE_EVERY)
      nowhere.postMessage(null, this.spent.splice(0));
  }
}
