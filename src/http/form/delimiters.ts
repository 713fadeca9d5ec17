const CRLF = Buffer.from('\r\n');
const PART_OPENING = /^\r?\ncontent-/i;
const PART_OPENING_BYTES = '\r\ncontent-'.length;

/** A `misplaced` boundary opens a part but starts no line, so a parser would take that part for content. */
export type Found = Buffer | 'delimiter' | 'misplaced';

/** Cuts a multipart body at its delimiters, wherever its chunks happen to end. */
export class Delimiters {
  private readonly marker: Buffer;
  private readonly delimiter: Buffer;
  /** Bytes that the next chunk will explain. The first delimiter has no line before it, so it is given one. */
  private held: Buffer = CRLF;

  constructor(boundary: string) {
    this.marker = Buffer.from(`--${boundary}`, 'latin1');
    this.delimiter = Buffer.concat([CRLF, this.marker]);
  }

  /** A chunk that is all content comes out whole and uncopied. */
  cut(chunk: Buffer): Found[] {
    const bytes = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    const found: Found[] = [];
    let start = 0;
    let undecided = bytes.length;

    let at = bytes.indexOf(this.marker);
    while (at !== -1) {
      const after = at + this.marker.length;
      if (at - start >= CRLF.length && CRLF.equals(bytes.subarray(at - CRLF.length, at))) {
        found.push(bytes.subarray(start, at - CRLF.length), 'delimiter');
        start = after;
        undecided = bytes.length;
      } else if (after + PART_OPENING_BYTES > bytes.length) {
        undecided = Math.min(undecided, at);
      } else if (PART_OPENING.test(bytes.toString('latin1', after, after + PART_OPENING_BYTES))) {
        return [...found, bytes.subarray(start, at), 'misplaced'];
      }
      at = bytes.indexOf(this.marker, Math.max(start, at + 1));
    }

    const end = Math.min(undecided, this.startOfCutMarker(bytes, start));
    found.push(bytes.subarray(start, end));
    // A copy, because the chunk's memory is freed once its content has been encrypted.
    this.held = Buffer.from(bytes.subarray(end));
    return found;
  }

  /** What was held back when the body ended. */
  rest(): Buffer {
    return this.held;
  }

  /** Where the bytes end in the beginning of a delimiter or a marker. Their length if they do not. */
  private startOfCutMarker(bytes: Buffer, start: number): number {
    for (let at = Math.max(start, bytes.length - this.delimiter.length); at < bytes.length; at++) {
      const whole = bytes[at] === this.delimiter[0] ? this.delimiter : this.marker;
      if (bytes[at] === whole[0] && whole.subarray(0, bytes.length - at).equals(bytes.subarray(at))) return at;
    }
    return bytes.length;
  }
}
