import { PDFDocument, PDFHexString, PDFName } from '@cantoo/pdf-lib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sampleJpeg, samplePdf, samplePicture, samplePng } from '../support/markable-files.js';
import { displayedPsnr, ID, PNG_HEADER_END, pngChunk, refusal, sharedWatermarker, withPngChunk } from './support.js';

const { mark, detect } = sharedWatermarker();
const small = { width: 240, height: 200 };
const [jpeg, png, pdf] = await Promise.all([sampleJpeg(small), samplePng(small), samplePdf()]);
const progressive = await samplePicture(small).jpeg({ progressive: true, quality: 90 }).toBuffer();

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const insert = (file, at, bytes) => join(file.subarray(0, at), bytes, file.subarray(at));
const markerAt = (file, code) => file.indexOf(Buffer.of(0xff, code));

/** The last three bytes of the scan header are Ss, Se and the two approximation nibbles. */
function withScanFields(...fields) {
  const scan = markerAt(jpeg, 0xda);
  const changed = Buffer.from(jpeg);
  changed.set(fields, scan + 2 + jpeg.readUInt16BE(scan + 2) - 3);
  return changed;
}

describe('an image that viewers show in full is marked', () => {
  const brokenText = pngChunk('tEXt', join('Title\0Figures')).fill(0, 21);

  it.each([
    ['a JPEG with Se = 0', jpeg, withScanFields(0, 0, 0)],
    ['a JPEG with other unused scan fields', jpeg, withScanFields(1, 62, 1)],
    ['a JPEG with stray bytes between segments', jpeg, insert(jpeg, markerAt(jpeg, 0xc4), '\0\0stray\xff\0')],
    ['a JPEG with fill bytes before a marker', jpeg, insert(jpeg, markerAt(jpeg, 0xda), '\xff\xff\xff')],
    ['a JPEG with padding before its end marker', jpeg, insert(jpeg, jpeg.length - 2, Buffer.alloc(40))],
    ['a JPEG with bytes after its end', jpeg, join(jpeg, 'a video \xff\xda\xff')],
    ['a JPEG without its end marker', jpeg, jpeg.subarray(0, -2)],
    ['a JPEG with padding in place of its end marker', jpeg, join(jpeg.subarray(0, -2), Buffer.alloc(300))],
    ['a progressive JPEG with padding', progressive, insert(progressive, progressive.length - 2, Buffer.alloc(40))],
    ['a JPEG of JFIF version 2', jpeg, insert(jpeg, 2, '\xff\xe0\0\x10JFIF\0\x02\x01\0\0\x01\0\x01\0\0')],
    ['a JPEG with unreadable EXIF', jpeg, insert(jpeg, 2, '\xff\xe1\0\x10Exif\0\0nonsense')],
    ['a progressive JPEG with stray bytes', progressive, insert(progressive, markerAt(progressive, 0xc4), '\0\0')],
    ['a PNG with bytes after its end', png, join(png, 'more')],
    ['a PNG without its end chunk', png, png.subarray(0, -12)],
    ['a PNG whose text has a wrong checksum', png, insert(png, PNG_HEADER_END, brokenText)],
    ['a PNG whose text does not inflate', png, withPngChunk(png, 'zTXt', join('Raw profile type exif\0\0nonsense'))],
    ['a PNG with a private chunk', png, withPngChunk(png, 'prVt', join('anything'))],
  ])('%s', async (_name, plain, odd) => {
    const marked = await mark(odd);
    expect(await displayedPsnr(plain, marked)).toBeGreaterThanOrEqual(40);
    expect(await detect(marked, odd)).toEqual([ID]);
  });
});

it('a JPEG that the decoder takes without a warning is marked, as the released version did', async () => {
  const filledWithZeros = Buffer.concat([jpeg.subarray(0, jpeg.length >> 1)], 99_999);
  expect(await detect(await mark(filledWithZeros))).toEqual([ID]);
});

describe('an image with part of its picture missing is refused', () => {
  const lastScan = progressive.lastIndexOf(Buffer.of(0xff, 0xda));

  it.each([
    ['half a JPEG with Se = 0', withScanFields(0, 0, 0).subarray(0, jpeg.length >> 1)],
    ['half a JPEG with an end marker', join(jpeg.subarray(0, jpeg.length >> 1), '\xff\xd9')],
    ['a JPEG whose second half is zeros', Buffer.from(jpeg).fill(0, jpeg.length >> 1)],
    [
      'half a JPEG with Se = 0, and enough zeros after it to fill the picture',
      Buffer.concat([withScanFields(0, 0, 0).subarray(0, jpeg.length >> 1)], 99_999),
    ],
    ['a progressive JPEG cut between scans', progressive.subarray(0, lastScan)],
    [
      'a progressive JPEG whose last scan has lost its marker',
      Buffer.from(progressive).fill(0, lastScan, lastScan + 2),
    ],
    ['a PNG cut between chunks', png.subarray(0, png.lastIndexOf('IDAT') - 4)],
  ])('%s', async (_name, file) => {
    await expect(mark(file)).rejects.toMatchObject(refusal('damaged'));
  });

  it('wherever it is cut', async () => {
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(jpeg, progressive, png), fc.nat(), async (file, seed) => {
        const length = 8 + (seed % (file.length - 20));
        await expect(mark(file.subarray(0, length))).rejects.toMatchObject(refusal('damaged'));
      }),
      { seed: 7, numRuns: 60 },
    );
  });
});

describe('a PDF', () => {
  it.each([
    ['a byte order mark', '\xef\xbb\xbf', ''],
    ['HTTP headers', 'HTTP/1.1 200 OK\r\nContent-Type: application/pdf\r\n\r\n', ''],
    ["a printer's commands", '\x1b%-12345X@PJL ENTER LANGUAGE=PDF\r\n', '\x1b%-12345X'],
    ["a web script's output", '<b>Warning</b>: 1 0 obj is no %PDF-file<br>', '\n<html><body>Done</body></html>'],
    ['1,024 bytes', 'x'.repeat(1024), ''],
    ['padding', '', '\0'.repeat(3000)],
  ])('is marked and traced with %s around it', async (_name, before, after) => {
    const marked = await mark(join(before, pdf, after));
    expect((await PDFDocument.load(marked)).getPageCount()).toBe(3);
    expect(await detect(marked)).toEqual([ID]);
    expect(await detect(join(before, marked, after))).toEqual([ID]);
  });

  it.each([
    ['damaged', 'it is cut short after other bytes', join('junk\n', pdf.subarray(0, pdf.length >> 1))],
    ['unsupported_type', 'viewers would not find its header', join('x'.repeat(1025), pdf)],
    ['unsupported_type', 'it lies in a tar archive', join('a.pdf'.padEnd(257, '\0'), 'ustar'.padEnd(255, '\0'), pdf)],
    ['unsupported_type', 'it lies in a signed envelope', join(Buffer.from('308006092a864886f70d010702', 'hex'), pdf)],
    ['unsupported_type', 'it is only mentioned', join('Such a file starts with %PDF-1.7 and ends with %%EOF.')],
  ])('is refused as %s when %s', async (reason, _name, file) => {
    await expect(mark(file)).rejects.toMatchObject(refusal(reason));
  });
});

describe('a PDF with usage rights', () => {
  const signature = () => ({ Type: 'Sig', ByteRange: [0, 10, 20, 10], Contents: PDFHexString.of('3082') });

  async function withCatalog(entries) {
    const document = await PDFDocument.load(pdf);
    for (const [key, value] of Object.entries(entries)) {
      document.catalog.set(PDFName.of(key), document.context.register(document.context.obj(value)));
    }
    return Buffer.from(await document.save({ updateFieldAppearances: false }));
  }

  it.each(['UR3', 'UR'])('under /%s is refused for those, and not as signed', async (key) => {
    const error = await mark(await withCatalog({ Perms: { [key]: signature() } })).catch((error) => error);
    expect(error).toMatchObject(refusal('usage_rights'));
    expect(error.message).toContain('usage rights');
    expect(error.message).not.toContain('signed');
  });

  it.each([
    ['a signed field', { Perms: { UR3: signature() }, AcroForm: { Fields: [{ FT: 'Sig', V: signature() }] } }],
    ['a certification', { Perms: { UR3: signature(), DocMDP: signature() } }],
  ])('and %s is refused as signed', async (_name, entries) => {
    await expect(mark(await withCatalog(entries))).rejects.toMatchObject(refusal('signed'));
  });
});
