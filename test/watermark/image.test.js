import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { paint, sampleJpeg, samplePicture, samplePng, seededRandom } from '../support/markable-files.js';
import { displayedPsnr, ID, newWatermarker, OTHER_ID, refusal, sharedWatermarker, withPngChunk } from './support.js';

const { mark, detect } = sharedWatermarker();
const jpeg75 = (file) => sharp(file).jpeg({ quality: 75 }).toBuffer();
const grey = (level) => [level, level, level];
const inked = (x, y) => y % 18 < 9 && Math.sin(x * 0.9 + (y % 18) * 1.3) * Math.sin(x * 0.23 + y * y) > 0.45;
const noise = seededRandom(3);
const withHoles = () =>
  paint(480, 400, (x, y) => [
    x / 2,
    200 - y / 3,
    90,
    Math.min(255, 20 * Math.max(0, Math.hypot(x - 240, y - 200) - 130)),
  ]);

const PICTURES = {
  'a small photo': () => sampleJpeg({ width: 400, height: 300 }),
  'a noisy photo': () => sampleJpeg({ width: 512, height: 512, grain: 60 }),
  'a photo with odd sides': () => samplePng({ width: 451, height: 333 }),
  'a large photo': () => sampleJpeg({ width: 1600, height: 1100 }),
  'pure noise': () =>
    paint(400, 300, () => [255 * noise(), 255 * noise(), 255 * noise()])
      .png()
      .toBuffer(),
  'a flat screenshot': () =>
    paint(640, 400, (x, y) => (y < 40 ? [30, 60, 200] : grey(x < 150 ? 230 : 255)))
      .png()
      .toBuffer(),
  'a black and white scan': () =>
    paint(620, 877, (x, y) => grey(inked(x, y) ? 0 : 255))
      .png()
      .toBuffer(),
  'a blank white page': () =>
    paint(400, 300, () => grey(255))
      .jpeg()
      .toBuffer(),
  'a black frame': () =>
    paint(400, 300, () => grey(0))
      .png()
      .toBuffer(),
  'saturated red': () =>
    paint(400, 300, () => [255, 0, 0])
      .png()
      .toBuffer(),
  'a picture with holes': () => withHoles().png().toBuffer(),
};

describe('a marked image', () => {
  it.each(Object.keys(PICTURES))('looks the same and survives JPEG 75 and halving: %s', async (name) => {
    const original = await PICTURES[name]();
    const marked = await mark(original);
    const { width, height, format } = await sharp(original).metadata();

    expect(await sharp(marked).metadata()).toMatchObject({ width, height, format });
    expect(await displayedPsnr(original, marked)).toBeGreaterThanOrEqual(40);
    expect(await detect(await jpeg75(marked))).toEqual([ID]);
    const half = await sharp(marked)
      .resize(width >> 1, height >> 1, { fit: 'fill', kernel: 'mitchell' })
      .png()
      .toBuffer();
    expect(await detect(half, original)).toEqual([ID]);
    expect(await detect(original, original)).toEqual([]);
  });

  it('carries any id at any size', async () => {
    const side = fc.integer({ min: 170, max: 420 });
    const ids = fc.uint8Array({ minLength: 8, maxLength: 8 }).map((array) => Buffer.from(array));
    await fc.assert(
      fc.asyncProperty(side, side, fc.nat(50), fc.boolean(), ids, async (width, height, grain, png, id) => {
        const original = await (png ? samplePng : sampleJpeg)({ width, height, grain });
        expect(await detect(await jpeg75(await mark(original, id)))).toEqual([id]);
      }),
      { seed: 7, numRuns: 12 },
    );
  });

  it.each([2, 3, 4, 5, 6, 7, 8])(
    'keeps EXIF orientation %i, and is read with it applied or stripped',
    async (orientation) => {
      const picture = samplePicture({ width: 333, height: 251 }).withMetadata({ orientation });
      const original = await picture.toFormat(orientation % 2 ? 'png' : 'jpeg').toBuffer();
      const marked = await mark(original);

      expect((await sharp(marked).metadata()).orientation).toBe(orientation);
      expect(await detect(await jpeg75(marked))).toEqual([ID]);
      const upright = await sharp(marked).autoOrient().png().toBuffer();
      expect(await detect(await jpeg75(upright))).toEqual([ID]);
      const half = await sharp(upright)
        .resize(orientation > 4 ? 126 : 167)
        .toBuffer();
      expect(await detect(half, original)).toEqual([ID]);
    },
  );

  it.each(['png', 'jpeg'])('keeps the ICC profile, resolution and EXIF of a %s', async (format) => {
    const picture = samplePicture().withMetadata({ density: 300 }).withIccProfile('p3');
    const original = await picture
      .withExifMerge({ IFD0: { Artist: 'Ann Example' } })
      .toFormat(format)
      .toBuffer();
    const marked = await mark(original);
    const [before, after] = await Promise.all([original, marked].map((file) => sharp(file).metadata()));

    expect(after.icc.equals(before.icc)).toBe(true);
    expect(after.density).toBe(300);
    expect(await displayedPsnr(original, marked)).toBeGreaterThanOrEqual(40);
    expect([original, marked].map((file) => file.includes('Ann Example'))).toEqual([true, true]);
  });

  it.each([
    ['grey JPEG', () => samplePicture().toColourspace('b-w').jpeg()],
    ['grey PNG', () => samplePicture().toColourspace('b-w').png()],
    ['grey PNG with alpha', () => withHoles().toColourspace('b-w').png()],
    ['16-bit PNG', () => samplePicture().toColourspace('rgb16').png()],
    ['16-bit grey PNG', () => samplePicture().toColourspace('grey16').png()],
    ['16-bit PNG with alpha', () => withHoles().toColourspace('rgb16').png()],
    ['palette PNG', () => samplePicture().png({ palette: true, effort: 1 })],
    ['interlaced PNG', () => samplePicture().png({ progressive: true })],
    ['progressive JPEG', () => samplePicture().jpeg({ progressive: true })],
  ])('keeps the colours and depth of: %s', async (_name, picture) => {
    const original = await picture().toBuffer();
    const marked = await mark(original);
    const { space, channels, depth, width } = await sharp(original).metadata();

    expect(await sharp(marked).metadata()).toMatchObject({ space, channels, depth });
    expect(await displayedPsnr(original, marked)).toBeGreaterThanOrEqual(40);
    expect(await detect(await jpeg75(marked))).toEqual([ID]);
    expect(
      await detect(
        await sharp(marked)
          .resize(width / 2)
          .png()
          .toBuffer(),
        original,
      ),
    ).toEqual([ID]);
  });

  it.each([samplePng, sampleJpeg])('is read from its bare pixels, with all metadata gone: %o', async (sample) => {
    const marked = await mark(await sample());
    const { data, info } = await sharp(marked).raw().toBuffer({ resolveWithObject: true });
    expect(await detect(await sharp(data, { raw: info }).png().toBuffer())).toEqual([ID]);
  });

  it('keeps transparency exactly, and is read however that is removed', async () => {
    const original = await withHoles().png().toBuffer();
    const marked = await mark(original);
    const [before, after] = await Promise.all(
      [original, marked].map((file) => sharp(file).extractChannel('alpha').raw().toBuffer()),
    );

    expect(after.equals(before)).toBe(true);
    for (const opaque of [
      sharp(marked).removeAlpha(),
      ...['white', 'black'].map((background) => sharp(marked).flatten({ background })),
    ]) {
      expect(await detect(await opaque.jpeg({ quality: 75 }).toBuffer())).toEqual([ID]);
    }
  });

  it.each([
    ['in 8 bits', (image) => image],
    ['in 16 bits', (image) => image.pipelineColourspace('rgb16')],
  ])('survives halving %s when it is faint and white', async (_name, precision) => {
    const veil = (x, y) => [255, 255, 255, 75 + 40 * Math.sin(x / 60) * Math.cos(y / 45)];
    const original = await paint(640, 480, veil).png().toBuffer();
    const halve = (file) => precision(sharp(file)).resize(320).png().toBuffer();

    expect(await detect(await halve(await mark(original)), original)).toEqual([ID]);
    expect(await detect(await halve(original), original)).toEqual([]);
  });

  it('is compared without error with an original that has no room for a mark', async () => {
    const clear = await paint(400, 300, () => [9, 9, 9, 0])
      .png()
      .toBuffer();
    expect(await detect(await samplePng({ width: 200, height: 150 }), clear)).toEqual([]);
  });

  it('is still read from a stored file of format 1, since leaks surface years later', async () => {
    expect(await detect(readFileSync(new URL('marked-v1.jpg', import.meta.url)))).toEqual([ID]);
  });

  it('means nothing under another key', async () => {
    const original = await samplePng();
    const stranger = newWatermarker({}, Buffer.alloc(32, 9));
    const forged = await stranger.mark(original).finally(stranger.close);
    expect(await detect(forged, original)).toEqual([]);
  });

  it('names only the latest download when it is marked again', async () => {
    expect(await detect(await mark(await mark(await samplePng()), OTHER_ID))).toEqual([OTHER_ID]);
  });

  it('does not lend its mark to an image that is compared with it', async () => {
    const unrelated = await paint(256, 192, () => grey(128))
      .png()
      .toBuffer();
    expect(await detect(unrelated, await mark(await samplePng()))).toEqual([]);
  });
});

describe('an image is refused', () => {
  const cutShort = async (file) => (await file).subarray(0, 9000);

  it.each([
    ['too_small', 'an icon', () => samplePng({ width: 100, height: 100 })],
    ['too_small', 'a line', () => samplePng({ width: 20_000, height: 3 })],
    ['cmyk', 'a CMYK JPEG', () => samplePicture().toColourspace('cmyk').jpeg().toBuffer()],
    [
      'animated',
      'an APNG',
      async () => withPngChunk(await samplePng(), 'acTL', Buffer.from('0000000200000000', 'hex')),
    ],
    [
      'no_room',
      'a wholly transparent PNG',
      () =>
        paint(400, 300, () => [9, 9, 9, 0])
          .png()
          .toBuffer(),
    ],
    ['damaged', 'half a PNG', () => cutShort(samplePng())],
    ['damaged', 'half a JPEG', () => cutShort(sampleJpeg())],
    ['unsupported_type', 'a WebP', () => samplePicture().webp().toBuffer()],
  ])('as %s: %s', async (reason, _name, file) => {
    await expect(mark(await file())).rejects.toMatchObject(refusal(reason));
  });

  it('for every id or for none, even on the brink', async () => {
    const outcomes = [];
    for (const alpha of [10, 16, 22, 28, 34, 60]) {
      const faint = await paint(320, 240, (x) => [x / 2, 100, 100, alpha])
        .png()
        .toBuffer();
      const ids = [0, 0x55, 0xaa, 0xff].map((byte) => Buffer.alloc(8, byte));
      const settled = await Promise.allSettled(ids.map((id) => mark(faint, id)));
      outcomes.push([...new Set(settled.map(({ status }) => status))].join());
    }
    expect(new Set(outcomes)).toEqual(new Set(['rejected', 'fulfilled']));
  });
});
