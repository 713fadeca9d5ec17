import parseRange from 'range-parser';
import type { ByteRange } from '../../documents/transfer/read-blob.js';

/** The one range that a header asks for. Anything malformed, and several ranges, get the whole file (RFC 9110, 14.2). */
export function requestedRange(header: string | undefined, size: number): ByteRange | 'whole' | 'unsatisfiable' {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(header ?? '') ?? [];
  if (!(first || last) || (first && last && Number(first) > Number(last))) return 'whole';
  // range-parser refuses a suffix longer than the file, which the RFC says is all of it.
  const ranges = parseRange(size, first || Number(last) < size ? `bytes=${first}-${last}` : 'bytes=0-');
  const range = Array.isArray(ranges) ? ranges[0] : undefined;
  return range ? { start: range.start, end: range.end + 1 } : 'unsatisfiable';
}
