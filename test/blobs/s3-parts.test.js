import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BLOCK_BYTES, UploadMemory } from '../../src/blobs/s3/memory.js';
import { MAX_PARTS, Part, partSize } from '../../src/blobs/s3/part.js';
import { MiB } from './helpers.js';

const GiB = 1024 * MiB;

test('10,000 parts of legal size reach any limit, and the early ones stay small', () => {
  fc.assert(
    fc.property(fc.oneof(fc.integer({ min: 0, max: 100 * GiB }), fc.integer({ min: 0, max: 40_000 * GiB })), (max) => {
      const sizes = Array.from({ length: MAX_PARTS }, (_, index) => partSize(index + 1, max));
      expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThanOrEqual(max);
      expect(Math.min(...sizes)).toBeGreaterThanOrEqual(5 * MiB);
      expect(Math.max(...sizes)).toBeLessThanOrEqual(5 * GiB);
      expect(sizes[0]).toBeLessThanOrEqual(8 * MiB);
      if (max <= 78 * GiB) expect(new Set(sizes).size).toBe(1);
    }),
  );
});

test('any mix of uploads finishes, within the bound', async () => {
  const upload = fc.record({ number: fc.integer({ min: 1, max: 2 }), step: fc.integer({ min: 1000, max: 200_000 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(upload, { minLength: 1, maxLength: 30 }), async (uploads) => {
      const limit = 16 * BLOCK_BYTES;
      const memory = new UploadMemory(limit);
      const held = new Set();
      const run = async ({ number, step }) => {
        const part = new Part(number, GiB, memory);
        held.add(part);
        while (!part.isFull) {
          await part.fill(Buffer.alloc(step), new AbortController().signal);
          expect([...held].reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(limit);
          await nextTurn();
        }
        held.delete(part);
        part.release();
      };
      await Promise.all(uploads.map(run));
    }),
    { numRuns: 20 },
  );
});
