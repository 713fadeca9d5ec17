import { randomBytes } from 'node:crypto';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { piecesOf } from '../../src/buffers/pieces.js';

const newReads = () => Array.from({ length: 32 }, () => randomBytes(65_536));

async function collect(file, options) {
  const copies = [];
  for await (const piece of piecesOf(file, options)) copies.push(Buffer.from(piece));
  return Buffer.concat(copies);
}

describe('the pieces of a file', () => {
  it('arrive whole, and are freed after use', async () => {
    const reads = newReads();
    const content = Buffer.concat(reads);
    expect((await collect(Readable.from(reads))).equals(content)).toBe(true);
    expect(reads[0].length).toBe(0);
  });

  it.each([
    ['others who have seen them', true, (read) => read],
    ['the parser, when a read holds more than this file', false, (read) => read.subarray(1)],
  ])('are left to %s', async (_, seenByOthers, cut) => {
    const reads = newReads();
    await collect(Readable.from(reads.map(cut)), { seenByOthers });
    expect(Buffer.concat(reads).length).toBe(32 * 65_536);
  });

  it('are not read far ahead of their consumer', async () => {
    let taken = 0;
    const file = new Readable({
      highWaterMark: 65_536,
      read() {
        this.push(++taken < 1000 ? Buffer.alloc(65_536) : null);
      },
    });
    const pieces = piecesOf(file);
    await pieces.next();
    await sleep(20);
    expect(taken).toBeLessThan(10);
    await pieces.return();
  });

  it.each(['before', 'while'])('fail when the file is cut short %s they are read', async (when) => {
    for (const cause of [undefined, new Error('cause')]) {
      const file = new PassThrough().on('error', () => {});
      file.write('some');
      if (when === 'before') file.destroy(cause);
      else setImmediate(() => file.destroy(cause));
      await expect(collect(file)).rejects.toThrow(cause ?? 'cut short');
    }
  });
});
