import type { Metadata } from 'sharp';
import { Refused } from '../job.js';
import { bigEndian } from './big-endian.js';
import { EXIF_LABEL, exifToKeep } from './exif.js';
import { iptcWithoutPreviews } from './iptc.js';
import {
  dataOf,
  hasLabel,
  MARKER,
  MAX_SEGMENT_DATA,
  newSegment,
  SEGMENT_HEADER_BYTES,
  type Segment,
  segmentsOf,
} from './jpeg-segments.js';
import { xmpWithoutPreviews } from './xmp.js';

const JFIF_LABEL = 'JFIF\0';
const XMP_LABEL = 'http://ns.adobe.com/xap/1.0/\0';
const ICC_LABEL = 'ICC_PROFILE\0';
const PHOTOSHOP_LABEL = 'Photoshop 3.0\0';

/** The end of a sequential scan's header: coefficients 0 to 63, in full precision. */
const WHOLE_SPECTRUM = Buffer.of(0, 63, 0);
const END = Buffer.of(0xff, MARKER.end);
const FEW_ZEROS = 4;

/** The same picture, without the oddities that viewers pass over. Damage is left for the decoder to find. */
export function tidyJpeg(jpeg: Buffer): Buffer {
  const segments = segmentsOf(jpeg);
  const firstScan = segments.findIndex(({ marker }) => marker === MARKER.scan);
  const sequential = segments.find(({ marker }) => marker === MARKER.baseline || marker === MARKER.extendedSequential);

  const tidied = segments.map((segment, index) => {
    const { marker, bytes } = segment;
    // Stray bytes later on could be a scan that has lost its header.
    if (marker === undefined && index < firstScan) return Buffer.alloc(0);
    // A sequential scan has no use for these fields, and some phones leave them zero.
    if (marker === MARKER.scan && sequential) return Buffer.concat([bytes.subarray(0, -3), WHOLE_SPECTRUM]);
    if (hasLabel(segment, MARKER.app0, JFIF_LABEL)) return withJfifVersion1(bytes);
    return bytes;
  });

  const whole = Buffer.concat(tidied);
  if (segments.at(-1)?.marker === MARKER.end) return whole;
  // The decoder tells whether more than the end marker is missing, but it would not miss a whole later scan.
  if (!isOneScan(sequential, segments[firstScan])) throw new Refused('damaged');
  // A copy that broke off can leave a tail of zeros, which would decode as picture. A few may be the scan's own.
  return Buffer.concat([whole.subarray(0, startOfLastZeros(whole) + FEW_ZEROS), END]);
}

/** A tidy file without the zeros before its end marker. Only a decoder can tell whether they were padding. */
export function withoutJpegPadding(tidy: Buffer): Buffer {
  const body = tidy.subarray(0, -END.length);
  const zeros = startOfLastZeros(body);
  const isEscape = body[zeros - 1] === 0xff;
  return Buffer.concat([body.subarray(0, isEscape ? zeros + 1 : zeros), END]);
}

/** Gives a newly encoded file the original's appearance and description, and none of its unmarked previews. */
export function withJpegMetadata(jpeg: Buffer, original: Buffer, metadata: Metadata): Buffer {
  const segments = segmentsOf(original);
  const exif = exifToKeep(metadata.exif, metadata.orientation);
  const xmp = dataOf(segments, MARKER.app1, XMP_LABEL).map(xmpWithoutPreviews);
  const iptc = iptcWithoutPreviews(Buffer.concat(dataOf(segments, MARKER.app13, PHOTOSHOP_LABEL)));
  const iptcParts = iptc ? split(iptc, MAX_SEGMENT_DATA - PHOTOSHOP_LABEL.length) : [];
  return Buffer.concat([
    jpeg.subarray(0, 2),
    newSegment(MARKER.app0, JFIF_LABEL, jfif(metadata.density)),
    ...(exif ? [newSegment(MARKER.app1, EXIF_LABEL, exif)] : []),
    ...xmp.map((packet) => newSegment(MARKER.app1, XMP_LABEL, packet)),
    ...(metadata.icc ? iccSegments(metadata.icc) : []),
    ...iptcParts.map((part) => newSegment(MARKER.app13, PHOTOSHOP_LABEL, part)),
    ...dataOf(segments, MARKER.comment, '').map((comment) => newSegment(MARKER.comment, '', comment)),
    jpeg.subarray(2),
  ]);
}

/** Whether the first scan has as many colour components as the whole frame. */
function isOneScan(frame: Segment | undefined, scan: Segment | undefined): boolean {
  if (!frame || !scan) return false;
  const precisionAndSizeBytes = 5;
  return frame.bytes[SEGMENT_HEADER_BYTES + precisionAndSizeBytes] === scan.bytes[SEGMENT_HEADER_BYTES];
}

function startOfLastZeros(bytes: Buffer): number {
  return bytes.findLastIndex((byte) => byte !== 0) + 1;
}

function withJfifVersion1(segment: Buffer): Buffer {
  const mended = Buffer.from(segment);
  mended[SEGMENT_HEADER_BYTES + JFIF_LABEL.length] = 1;
  return mended;
}

/** Version 1.1, the unit (dots per inch, or none), both densities, and no thumbnail. */
function jfif(density: number | undefined): Buffer {
  const dots = bigEndian(Math.min(density ?? 1, 0xffff), 2);
  return Buffer.concat([Buffer.of(1, 1, density ? 1 : 0), dots, dots, Buffer.of(0, 0)]);
}

/** Each part of the profile comes after two bytes: its number, and how many there are. */
function iccSegments(profile: Buffer): Buffer[] {
  const parts = split(profile, MAX_SEGMENT_DATA - ICC_LABEL.length - 2);
  return parts.map((part, index) =>
    newSegment(MARKER.app2, ICC_LABEL, Buffer.concat([Buffer.of(index + 1, parts.length), part])),
  );
}

function split(data: Buffer, size: number): Buffer[] {
  const count = Math.ceil(data.length / size);
  return Array.from({ length: count }, (_, index) => data.subarray(index * size, (index + 1) * size));
}
