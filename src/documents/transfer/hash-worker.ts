import { createHash, type Hash } from 'node:crypto';
import { parentPort } from 'node:worker_threads';

/** With a buffer, continues hash `id` and returns the buffer. Without one, ends it and returns the digest. */
export interface HashRequest {
  id: number;
  buffer?: ArrayBuffer;
  length?: number;
}

export type HashReply = ArrayBuffer | string;

const hashes = new Map<number, Hash>();

parentPort?.on('message', ({ id, buffer, length }: HashRequest) => {
  const hash = hashes.get(id) ?? createHash('sha256');
  if (buffer) {
    hashes.set(id, hash.update(new Uint8Array(buffer, 0, length)));
    parentPort?.postMessage(buffer, [buffer]);
  } else {
    hashes.delete(id);
    parentPort?.postMessage(hash.digest('hex'));
  }
});
