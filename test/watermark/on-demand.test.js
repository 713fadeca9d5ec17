import { readFileSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { watermarkLimits } from '../../src/config/watermark.js';
import { Watermarker } from '../../src/watermark/watermarker.js';

vi.mock('sharp', () => expect.unreachable('sharp was loaded outside a worker'));
vi.mock('@cantoo/pdf-lib', () => expect.unreachable('pdf-lib was loaded outside a worker'));

const PDF = `%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]>> endobj
trailer <</Root 1 0 R>>
%%EOF`;

it("marks and reads with neither library in the server's process", async ({ onTestFinished }) => {
  const watermarker = new Watermarker(Buffer.alloc(32, 1), watermarkLimits({}));
  onTestFinished(() => watermarker.close());
  const id = Buffer.alloc(8, 2);
  for (const file of [Buffer.from(PDF), readFileSync(new URL('marked-v1.jpg', import.meta.url))]) {
    const suspect = await watermarker.mark(async () => file, id);
    expect(await watermarker.detect(async () => ({ suspect }))).toEqual([id]);
  }
});
