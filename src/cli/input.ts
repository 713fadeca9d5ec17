import { createReadStream } from 'node:fs';

/** Opened only when it is read, so that a missing file is an error there and not an unhandled event. */
export function contentOf(path: string): AsyncIterable<Buffer> {
  return { [Symbol.asyncIterator]: () => createReadStream(path)[Symbol.asyncIterator]() };
}
