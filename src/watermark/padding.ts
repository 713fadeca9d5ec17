import { markableType } from './file-type.js';

// Every marked copy has another length, but a drive must announce a size before it is asked for the file.
// So it announces a little more than a copy takes, and each copy is filled up to that.

/** Copies of one file differ by far less than this. */
export function roomFor(copyBytes: number): number {
  return Math.ceil(copyBytes * 1.05) + 1024;
}

/** Whether a copy can be filled up to `size`, and whether that is sensible. */
export function fitsIn(size: number, copyBytes: number): boolean {
  return copyBytes <= size && size <= 4 * roomFor(copyBytes);
}

/** The parts of a file of `size` bytes that every viewer shows just like `copy`. */
export function padded(copy: Buffer, size: number): Buffer[] {
  const missing = size - copy.length;
  if (markableType(copy) !== 'pdf') return [copy, Buffer.alloc(missing)];
  // A PDF is read from its end. Nothing points behind its last table, so line ends may go there.
  const trailer = copy.lastIndexOf('startxref');
  return [copy.subarray(0, trailer), Buffer.alloc(missing, '\n'), copy.subarray(trailer)];
}
