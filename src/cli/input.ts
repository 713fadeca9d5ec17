import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Source } from '../audit/offline/source.js';

/** Opened only when it is read, so that a missing file is an error there and not an unhandled event. */
export function contentOf(path: string): AsyncIterable<Buffer> {
  return { [Symbol.asyncIterator]: () => createReadStream(path)[Symbol.asyncIterator]() };
}

export async function sourceAt(path: string): Promise<Source> {
  const { size } = await stat(path);
  return {
    size,
    async *read(end = Number.POSITIVE_INFINITY) {
      yield* createReadStream(path, { end: end - 1 });
    },
  };
}
