// Carries over what decides how pixels are shown: colour space, orientation and resolution. Other metadata stays
// behind, because EXIF, XMP and maker notes can hold unmarked previews, some of them at full size.
import { crc32 } from 'node:zlib';
import type { Metadata } from 'sharp';

const PNG_SIGNATURE_BYTES = 8;
const PNG_APPEARANCE = new Set(['iCCP', 'sRGB', 'gAMA', 'cHRM', 'cICP', 'mDCV', 'cLLI', 'pHYs']);
const ICC_BYTES_PER_SEGMENT = 65_519;

export function isAnimatedPng(png: Buffer): boolean {
  return pngChunks(png).some(({ type }) => type === 'acTL');
}

export function withPngAppearance(png: Buffer, original: Buffer, { orientation }: Metadata): Buffer {
  const take = (file: Buffer, wanted: (type: string) => boolean) =>
    pngChunks(file).flatMap(({ type, bytes }) => (wanted(type) ? [bytes] : []));
  return Buffer.concat([
    png.subarray(0, PNG_SIGNATURE_BYTES),
    ...take(png, (type) => type === 'IHDR'),
    ...take(original, (type) => PNG_APPEARANCE.has(type)),
    ...(orientation ? [pngChunk('eXIf', orientationExif(orientation))] : []),
    ...take(png, (type) => type === 'IDAT' || type === 'IEND'),
  ]);
}

export function withJpegAppearance(jpeg: Buffer, { density, orientation, icc }: Metadata): Buffer {
  return Buffer.concat([
    jpeg.subarray(0, 2),
    jpegSegment(0xe0, 'JFIF\0', jfif(density)),
    ...(orientation ? [jpegSegment(0xe1, 'Exif\0\0', orientationExif(orientation))] : []),
    ...(icc ? iccSegments(icc) : []),
    jpeg.subarray(2),
  ]);
}

function pngChunks(png: Buffer): { type: string; bytes: Buffer }[] {
  const chunks = [];
  for (let at = PNG_SIGNATURE_BYTES, type = ''; type !== 'IEND'; ) {
    const end = at + 12 + png.readUInt32BE(at);
    type = png.toString('latin1', at + 4, at + 8);
    chunks.push({ type, bytes: png.subarray(at, end) });
    at = end;
  }
  return chunks;
}

function pngChunk(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type, 'latin1'), data]);
  return Buffer.concat([bigEndian(data.length, 4), body, bigEndian(crc32(body), 4)]);
}

function jpegSegment(marker: number, label: string, data: Buffer): Buffer {
  const length = bigEndian(2 + label.length + data.length, 2);
  return Buffer.concat([Buffer.of(0xff, marker), length, Buffer.from(label, 'latin1'), data]);
}

/** Version 1.1, the unit (dots per inch, or none), both densities, and no thumbnail. */
function jfif(density: number | undefined): Buffer {
  const dots = bigEndian(Math.min(density ?? 1, 0xffff), 2);
  return Buffer.concat([Buffer.of(1, 1, density ? 1 : 0), dots, dots, Buffer.of(0, 0)]);
}

function iccSegments(profile: Buffer): Buffer[] {
  const count = Math.ceil(profile.length / ICC_BYTES_PER_SEGMENT);
  return Array.from({ length: count }, (_, index) => {
    const part = profile.subarray(index * ICC_BYTES_PER_SEGMENT, (index + 1) * ICC_BYTES_PER_SEGMENT);
    return jpegSegment(0xe2, 'ICC_PROFILE\0', Buffer.concat([Buffer.of(index + 1, count), part]));
  });
}

/** A big-endian TIFF header and a directory whose one entry is tag 0x0112, one SHORT. */
function orientationExif(orientation: number): Buffer {
  const upToValue = Buffer.from('4d4d002a00000008' + '0001' + '0112000300000001', 'hex');
  return Buffer.concat([upToValue, bigEndian(orientation, 2), Buffer.alloc(6)]);
}

function bigEndian(value: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntBE(value, 0, length);
  return bytes;
}
