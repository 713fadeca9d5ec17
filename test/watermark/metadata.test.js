import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { sampleJpeg, samplePng } from '../support/markable-files.js';
import { ID, sharedWatermarker, withPngChunk } from './support.js';

const { mark, detect } = sharedWatermarker();
const small = { width: 240, height: 200 };
const [jpeg, png] = await Promise.all([sampleJpeg(small), samplePng(small)]);
const preview = await sampleJpeg({ width: 64, height: 48, seed: 5 });
const previewPixels = preview.subarray(-200, -100);
const previewBase64 = preview.toString('base64');

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

function number(value, length, order = 'MM') {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntBE(value, 0, length);
  return order === 'II' ? bytes.reverse() : bytes;
}

/** As a camera writes it: turned, with an artist, a time, a maker note that holds a preview, and a thumbnail. */
function cameraExif(order) {
  const [short, long] = [2, 4].map((length) => (value) => number(value, length, order));
  const entry = (tag, type, count, value) => join(short(tag), short(type), long(count), value);
  const directory = (next, ...entries) => join(short(entries.length), ...entries, long(next));
  const [settings, thumbnailDirectory, artist, time, makerNote] = [50, 80, 110, 122, 142];
  const thumbnail = makerNote + preview.length;
  return join(
    order,
    short(42),
    long(8),
    directory(
      thumbnailDirectory,
      entry(0x0112, 3, 1, join(short(6), short(0))),
      entry(0x013b, 2, 12, long(artist)),
      entry(0x8769, 4, 1, long(settings)),
    ),
    directory(0, entry(0x9003, 2, 20, long(time)), entry(0x927c, 7, preview.length, long(makerNote))),
    directory(0, entry(0x0201, 4, 1, long(thumbnail)), entry(0x0202, 4, 1, long(preview.length))),
    'Ann Example\0',
    '2031:05:06 07:08:09\0',
    preview,
    preview,
  );
}

const xmpWith = (attribute, elements) =>
  `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description GImage:Data="${attribute}"><dc:rights>© Büro</dc:rights>${elements}</rdf:Description></rdf:RDF></x:xmpmeta>`;
const xmp = xmpWith(
  previewBase64,
  `<xmp:Thumbnails><xmpGImg:image>${previewBase64.replace(/.{72}/g, '$&&#xA;')}</xmpGImg:image></xmp:Thumbnails>`,
);

const dataset = (id, data) => join([0x1c, 2, id], number(data.length, 2), data);
const resource = (id, data) =>
  join('8BIM', number(id, 2), [0, 0], number(data.length, 4), data, Buffer.alloc(data.length % 2));
const caption = dataset(120, 'The harbour');
const resources = join(resource(0x040c, preview), resource(0x0404, join(caption, dataset(202, preview))));

const segment = (marker, ...parts) => join([0xff, marker], number(2 + join(...parts).length, 2), ...parts);
const withSegments = (...segments) => join(jpeg.subarray(0, 2), ...segments, jpeg.subarray(2));
const exifSegment = (exif) => segment(0xe1, 'Exif\0\0', exif);

describe.each([
  ['JPEG', (exif) => withSegments(exifSegment(exif), segment(0xe1, 'http://ns.adobe.com/xap/1.0/\0', xmp))],
  [
    'PNG',
    (exif) =>
      withPngChunk(withPngChunk(png, 'eXIf', exif), 'iTXt', join('XML:com.adobe.xmp\0\x01\0\0\0', deflateSync(xmp))),
  ],
])('a marked %s', (_format, described) => {
  it.each(['II', 'MM'])('keeps EXIF in byte order %s and XMP, without their previews', async (order) => {
    const marked = await mark(described(cameraExif(order)));
    const metadata = await sharp(marked).metadata();
    // libexif writes only what it could read, so this shows that the entries still lead to their values.
    const rewritten = await sharp(marked).keepExif().jpeg().toBuffer();

    expect(metadata).toMatchObject({ orientation: 6, ...small });
    for (const text of ['Ann Example', '2031:05:06 07:08:09']) expect(rewritten.includes(text)).toBe(true);
    expect(metadata.xmp.toString()).toBe(xmpWith('', ''));
    expect(marked.includes(previewPixels)).toBe(false);
    expect(await detect(marked)).toEqual([ID]);
  });

  it('stands the same way up and has no preview, however its EXIF is damaged', async () => {
    const damage = fc.array(fc.tuple(fc.nat(109), fc.nat(255)), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(damage, async (changes) => {
        const exif = cameraExif('II');
        for (const [at, byte] of changes) exif[at] = byte;
        const original = described(exif);
        const marked = await mark(original);
        const [before, after] = await Promise.all([original, marked].map((file) => sharp(file).metadata()));
        expect(after.orientation ?? 1).toBe(before.orientation ?? 1);
        expect(marked.includes(previewPixels)).toBe(false);
      }),
      { seed: 7, numRuns: 15 },
    );
  });
});

it('a marked JPEG keeps its IPTC text and comment, and no picture from beside or after them', async () => {
  const described = withSegments(segment(0xed, 'Photoshop 3.0\0', resources), segment(0xfe, 'Scanned in May'));
  const marked = await mark(join(described, preview));

  expect((await sharp(marked).metadata()).iptc.includes(resource(0x0404, caption))).toBe(true);
  expect(marked.includes('Scanned in May')).toBe(true);
  expect(marked.includes(previewPixels)).toBe(false);
});

it("a marked PNG keeps its captions and raw profiles, and not a drawing program's source", async () => {
  const rawProfile = (name, data) =>
    join(`Raw profile type ${name}\0\0`, deflateSync(`\n${name}\n${data.length}\n${data.toString('hex')}\n`));
  let original = withPngChunk(png, 'tEXt', join('Author\0Ann Example'));
  original = withPngChunk(original, 'tEXt', join('mxfile\0the whole drawing'));
  original = withPngChunk(original, 'zTXt', rawProfile('exif', join('Exif\0\0', cameraExif('MM'))));
  original = withPngChunk(original, 'zTXt', rawProfile('iptc', resources));
  const marked = await mark(original);

  const hex = (bytes) => Buffer.from(bytes).toString('hex');
  for (const text of ['Author\0Ann Example', hex('2031:05:06'), hex(caption)]) expect(marked.includes(text)).toBe(true);
  for (const text of ['the whole drawing', hex(previewPixels)]) expect(marked.includes(text)).toBe(false);
});
