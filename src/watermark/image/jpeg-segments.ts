import { bigEndian } from './big-endian.js';

export const MARKER = {
  baseline: 0xc0,
  extendedSequential: 0xc1,
  start: 0xd8,
  end: 0xd9,
  scan: 0xda,
  app0: 0xe0,
  app1: 0xe1,
  app2: 0xe2,
  app13: 0xed,
  comment: 0xfe,
} as const;

/** A marker and a length, which counts itself. */
export const SEGMENT_HEADER_BYTES = 4;
export const MAX_SEGMENT_DATA = 0xffff - 2;

/** A part of a JPEG file. Without a marker it is what lies between segments: after a scan's header, the picture. */
export interface Segment {
  readonly marker: number | undefined;
  readonly bytes: Buffer;
}

/** All of a file up to its end marker, or as much as there is. */
export function segmentsOf(jpeg: Buffer): Segment[] {
  const segments: Segment[] = [];
  let at = 0;
  while (at < jpeg.length) {
    const start = nextMarker(jpeg, at);
    if (start > at) segments.push({ marker: undefined, bytes: jpeg.subarray(at, start) });
    if (start === jpeg.length) break;

    const marker = jpeg.readUInt8(start + 1);
    const hasLength = marker !== MARKER.start && marker !== MARKER.end;
    at = start + 2 + (hasLength ? Math.max(2, jpeg.readUInt16BE(start + 2)) : 0);
    segments.push({ marker, bytes: jpeg.subarray(start, at) });
    if (marker === MARKER.end) break;
  }
  return segments;
}

/** What follows the label, in each segment that has this marker and label. */
export function dataOf(segments: Segment[], marker: number, label: string): Buffer[] {
  return segments
    .filter((segment) => hasLabel(segment, marker, label))
    .map(({ bytes }) => bytes.subarray(SEGMENT_HEADER_BYTES + label.length));
}

export function hasLabel(segment: Segment, marker: number, label: string): boolean {
  const labelEnd = SEGMENT_HEADER_BYTES + label.length;
  return segment.marker === marker && segment.bytes.toString('latin1', SEGMENT_HEADER_BYTES, labelEnd) === label;
}

export function newSegment(marker: number, label: string, data: Buffer): Buffer {
  const length = bigEndian(2 + label.length + data.length, 2);
  return Buffer.concat([Buffer.of(0xff, marker), length, Buffer.from(label, 'latin1'), data]);
}

/** Passes over an escaped 0xff, fill bytes and restart markers, all of which belong to a scan. */
function nextMarker(jpeg: Buffer, from: number): number {
  for (let at = jpeg.indexOf(0xff, from); at !== -1; at = jpeg.indexOf(0xff, at + 1)) {
    const code = jpeg[at + 1] ?? 0;
    const isRestart = code >= 0xd0 && code <= 0xd7;
    if (code >= 0xc0 && code !== 0xff && !isRestart) return at;
  }
  return jpeg.length;
}
