import { MessageChannel } from 'node:worker_threads';

const FREE_EVERY_BYTES = 512 * 1024;
const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Node makes a new buffer for every chunk it encrypts and every read from a socket. Left to the collector, those cost
 * time and memory; handed to a closed port, they are freed at once, and the next ones reuse their memory.
 */
export class SpentBuffers {
  private readonly spent: ArrayBuffer[] = [];
  private bytes = 0;

  /** Only for a buffer that owns its memory and is never used again. */
  add({ buffer, length }: Buffer): void {
    if (length === 0) return;
    this.spent.push(buffer as ArrayBuffer);
    this.bytes += length;
    if (this.bytes < FREE_EVERY_BYTES) return;
    nowhere.postMessage(null, this.spent.splice(0));
    this.bytes = 0;
  }
}
