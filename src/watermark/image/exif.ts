// EXIF is a small TIFF file: directories of 12-byte entries, whose longer values lie elsewhere at stated offsets.
import { bigEndian } from './big-endian.js';

export const EXIF_LABEL = 'Exif\0\0';

const HEADER_BYTES = 8;
const ENTRY_BYTES = 12;
const INLINE_BYTES = 4;
/** The size of one value, by the number of its type. */
const TYPE_BYTES: Record<number, number> = {
  1: 1,
  2: 1,
  3: 2,
  4: 4,
  5: 8,
  6: 1,
  7: 1,
  8: 2,
  9: 4,
  10: 8,
  11: 4,
  12: 8,
  13: 4,
  129: 1,
};
const JPEG_START = Buffer.from('ffd8ff', 'hex');
const JPEG_SCAN = Buffer.from('ffda', 'hex');

/** The tags that lead to the directories of camera settings, position and interoperability. */
const DIRECTORY_TAGS = new Set([0x8769, 0x8825, 0xa005]);
/** The tags that hold a picture, lead to one, or hold a private format in which one may lie. */
const PICTURE_TAGS = new Set(
  Object.values({
    strips: [0x0111, 0x0117],
    tiles: [0x0144, 0x0145],
    subImages: [0x014a],
    jpeg: [0x0201, 0x0202],
    xmp: [0x02bc],
    photoshop: [0x8649, 0x935c],
    makerNotes: [0x927c, 0xc634],
  }).flat(),
);

/** The EXIF for a marked copy. Should the original's be unreadable, the copy must still stand the same way up. */
export function exifToKeep(exif: Buffer | undefined, orientation: number | undefined): Buffer | undefined {
  return (exif && exifWithoutPreviews(exif)) ?? (orientation ? orientationOnly(orientation) : undefined);
}

/**
 * Copies the entries that describe the picture into a blank block, each to the offset that it had. What is not
 * copied stays blank: the thumbnail, and any bytes that nothing points to. Takes EXIF with or without its label.
 */
export function exifWithoutPreviews(exif: Buffer): Buffer | undefined {
  const labelled = exif.toString('latin1', 0, EXIF_LABEL.length) === EXIF_LABEL;
  const tiff = labelled ? exif.subarray(EXIF_LABEL.length) : exif;
  const byteOrder = tiff.toString('latin1', 0, 2);
  if (tiff.length < HEADER_BYTES || !['II', 'MM'].includes(byteOrder)) return undefined;
  const read = (at: number, bytes: number) =>
    byteOrder === 'II' ? tiff.readUIntLE(at, bytes) : tiff.readUIntBE(at, bytes);
  const isInside = (at: number, bytes: number) => at >= HEADER_BYTES && at + bytes <= tiff.length;
  if (!isInside(read(4, 4), 2)) return undefined;

  const kept = Buffer.alloc(tiff.length);
  let length = 0;
  const put = (bytes: Buffer, at: number) => {
    length = Math.max(length, at + bytes.copy(kept, at));
  };
  put(tiff.subarray(0, HEADER_BYTES), 0);

  const directories = new Set([read(4, 4)]);
  /** Whether the entry stays. If so, this copies its value, or queues the directory that it leads to. */
  const keep = (at: number): boolean => {
    const tag = read(at, 2);
    const typeBytes = TYPE_BYTES[read(at + 2, 2)];
    if (!typeBytes || PICTURE_TAGS.has(tag)) return false;

    const valueBytes = typeBytes * read(at + 4, 4);
    const offset = read(at + 8, 4);
    if (DIRECTORY_TAGS.has(tag)) {
      if (!isInside(offset, 2)) return false;
      directories.add(offset);
    } else if (valueBytes > INLINE_BYTES) {
      const value = tiff.subarray(offset, offset + valueBytes);
      if (!isInside(offset, valueBytes) || holdsJpeg(value)) return false;
      put(value, offset);
    }
    return true;
  };

  for (const directory of directories) {
    const entries: Buffer[] = [];
    for (let index = 0; index < read(directory, 2); index++) {
      const at = directory + 2 + index * ENTRY_BYTES;
      if (!isInside(at, ENTRY_BYTES)) break;
      if (keep(at)) entries.push(tiff.subarray(at, at + ENTRY_BYTES));
    }

    const count = bigEndian(entries.length, 2);
    // The offset that closes a directory would lead to the thumbnail's.
    const noNext = Buffer.alloc(4);
    put(Buffer.concat([byteOrder === 'II' ? count.reverse() : count, ...entries, noNext]), directory);
  }
  return kept.subarray(0, length);
}

function holdsJpeg(value: Buffer): boolean {
  return value.includes(JPEG_START) && value.includes(JPEG_SCAN);
}

/** A big-endian TIFF header and a directory whose one entry is tag 0x0112, one SHORT. */
function orientationOnly(orientation: number): Buffer {
  const upToValue = Buffer.from('4d4d002a00000008' + '0001' + '0112000300000001', 'hex');
  return Buffer.concat([upToValue, bigEndian(orientation, 2), Buffer.alloc(6)]);
}
