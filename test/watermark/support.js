import { execFileSync, spawnSync } from 'node:child_process';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { afterAll } from 'vitest';
import { watermarkLimits } from '../../src/config/watermark.js';
import { Watermarker } from '../../src/watermark/watermarker.js';

export const KEY = Buffer.alloc(32, 7);
export const ID = Buffer.from('0123456789abcdef', 'hex');
export const OTHER_ID = Buffer.from('fedcba9876543210', 'hex');

export function newWatermarker(limits = {}, key = KEY) {
  const watermarker = new Watermarker(key, { ...watermarkLimits({}), ...limits });
  return {
    watermarker,
    mark: (file, id = ID) => watermarker.mark(async () => file, id),
    detect: (suspect, original) => watermarker.detect(async () => ({ suspect, original })),
    close: () => watermarker.close(),
  };
}

/** One for a whole test file. */
export function sharedWatermarker() {
  const shared = newWatermarker();
  afterAll(shared.close);
  return shared;
}

export const refusal = (reason) => ({ code: 'not_markable', members: { reason } });

export function hasTools(...tools) {
  const missing = tools.filter((tool) => spawnSync(tool, ['-v']).error);
  if (missing.length > 0) console.warn(`Skipping the watermark tests that need ${missing.join(', ')}.`);
  return missing.length === 0;
}

export const run = (tool, args) => execFileSync(tool, args, { stdio: ['ignore', 'pipe', 'pipe'] });

/** As a viewer shows them: upright, and in sRGB. */
export async function displayedPsnr(...files) {
  const [a, b] = await Promise.all(files.map((file) => sharp(file).autoOrient().removeAlpha().raw().toBuffer()));
  if (a.length !== b.length) throw new Error('The images differ in size.');
  const squares = a.reduce((sum, value, at) => sum + (value - b[at]) ** 2, 0);
  return 10 * Math.log10((255 ** 2 * a.length) / squares);
}

export function pngChunk(type, data) {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  chunk.writeUInt32BE(data.length);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return chunk;
}

export const PNG_HEADER_END = 33;

export function withPngChunk(png, type, data) {
  return Buffer.concat([png.subarray(0, PNG_HEADER_END), pngChunk(type, data), png.subarray(PNG_HEADER_END)]);
}
