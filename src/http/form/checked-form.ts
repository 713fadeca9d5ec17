import { randomBytes } from 'node:crypto';
import { Transform, type TransformCallback } from 'node:stream';
import { VaultError } from '../../errors.js';
import { Delimiters } from './delimiters.js';
import {
  badForm,
  describePart,
  type FilePart,
  fieldText,
  HOW,
  MAX_FIELD_BYTES,
  MAX_FIELDS,
  nameless,
  type Part,
} from './part.js';

/** For a part's headers, and for the text before the first part and after the last. */
const MAX_FRAMING_BYTES = 16 * 1024;

export interface FormOptions {
  boundary: string;
  charset: string | undefined;
  maxFiles: number;
  highWaterMark: number;
}

/**
 * Stands between a request and multer, whose parser skips a part that it cannot read and cuts a file short at a stray
 * delimiter, both without a word. This accounts for every byte: each part is refused, or is passed on in one plain
 * spelling. It also enforces the limits, because multer reports nothing until it has read the whole body.
 */
export class CheckedForm extends Transform {
  /** Of the form that comes out. No client can know it, so no decoded field can hold it. */
  readonly boundary = randomBytes(24).toString('hex');
  /** A file is passed on under its index here, since multer would change a name such as `100%22.txt`. */
  readonly files: FilePart[] = [];

  private readonly delimiters: Delimiters;
  private place: 'preamble' | 'headers' | Part | 'epilogue' = 'preamble';
  /** What has come of the current place, unless it is a file. One character for each byte. */
  private gathered = '';
  private parts = 0;
  private lastLabel = 'The preamble';

  constructor(private readonly options: FormOptions) {
    super({ highWaterMark: options.highWaterMark });
    this.delimiters = new Delimiters(options.boundary);
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    settle(done, () => {
      for (const found of this.delimiters.cut(chunk)) {
        if (found === 'misplaced') throw this.misplacedBoundary();
        if (found === 'delimiter') this.endPlace();
        else this.accept(found);
      }
    });
  }

  override _flush(done: TransformCallback): void {
    settle(done, () => {
      this.accept(this.delimiters.rest());
      if (this.place !== 'epilogue') {
        throw badForm(`Unexpected end of form: the closing boundary is missing, or is not the declared one. ${HOW}`);
      }
      this.checkEpilogue();
      this.push(`--${this.boundary}--\r\n`);
    });
  }

  private accept(bytes: Buffer): void {
    const { place } = this;
    if (bytes.length === 0) return;
    if (place === 'headers') {
      this.acceptHeaders(bytes);
    } else if (place === 'preamble' || place === 'epilogue') {
      this.gather(bytes, MAX_FRAMING_BYTES, `The ${place} of the form`);
    } else if (place.kind === 'field') {
      this.gather(bytes, MAX_FIELD_BYTES, `${place.label} is a field, which`);
    } else if (place.kind === 'file') {
      this.push(bytes);
    } else {
      throw nameless(place.label);
    }
  }

  private gather(bytes: Buffer, limit: number, what: string): void {
    if (this.gathered.length + bytes.length > limit) throw tooLarge(`${what} may have at most ${limit} bytes. ${HOW}`);
    this.gathered += bytes.toString('latin1');
  }

  /** After a delimiter come either two dashes, or a line end, header lines and a blank line. */
  private acceptHeaders(bytes: Buffer): void {
    const before = this.gathered.length;
    this.gathered += bytes.toString('latin1', 0, MAX_FRAMING_BYTES - before);
    if (this.gathered.startsWith('--')) {
      this.place = 'epilogue';
      this.gathered = this.gathered.slice(0, before);
      this.accept(bytes);
      return;
    }
    if (!/^(-$|[ \t]*(\r\n|\r?$))/.test(this.gathered)) throw this.strayDelimiter();

    const blankLine = this.gathered.indexOf('\r\n\r\n', before - 3);
    if (blankLine !== -1) {
      this.beginPart(this.gathered.slice(0, blankLine));
      this.accept(bytes.subarray(blankLine + 4 - before));
    } else if (this.gathered.length === MAX_FRAMING_BYTES) {
      throw badForm(`The headers of part ${this.parts + 1} may have at most ${MAX_FRAMING_BYTES} bytes.`);
    }
  }

  private beginPart(head: string): void {
    const { maxFiles, charset } = this.options;
    this.parts += 1;
    const part = describePart(head.replace(/^[ \t]*(\r\n)?/, ''), this.parts, charset);
    this.place = part;
    this.lastLabel = part.label;
    this.gathered = '';

    if (part.kind === 'file') {
      if (this.files.length === maxFiles) {
        throw tooLarge(`A request may hold at most ${maxFiles} file${maxFiles === 1 ? '' : 's'}.`);
      }
      const index = this.files.push(part) - 1;
      this.push(this.opening(`name="file"; filename="${index}"`));
    } else if (this.parts - this.files.length > MAX_FIELDS) {
      throw tooLarge(`A request may hold at most ${MAX_FIELDS} fields.`);
    }
  }

  private endPlace(): void {
    const { place, gathered } = this;
    if (place === 'headers') {
      // A part with no content may share its blank line with the delimiter.
      if (!gathered.endsWith('\r\n')) throw badForm(`Part ${this.parts + 1} has no blank line after its headers.`);
      this.beginPart(gathered.slice(0, -2));
      this.endPlace();
      return;
    }
    if (place === 'epilogue') {
      // Some clients close the form twice. Anything else between the two would be lost.
      if (!/^--\s*$/.test(gathered)) throw partAfterEnd();
      this.gathered = '';
      return;
    }
    if (place === 'preamble') {
      if (holdsPart(gathered)) throw partBeforeStart();
    } else if (place.kind === 'field') {
      const text = fieldText(place, Buffer.from(gathered, 'latin1'), this.options.charset);
      this.push(`${this.opening(`name="${place.field}"`)}${text}\r\n`);
    } else if (place.kind === 'file') {
      this.push('\r\n');
    }
    this.place = 'headers';
    this.gathered = '';
  }

  private checkEpilogue(): void {
    if (holdsPart(this.gathered) || !this.gathered.startsWith('--')) throw partAfterEnd();
    if (!/^--[ \t]*([\r\n]|$)/.test(this.gathered)) throw this.strayDelimiter();
  }

  private opening(parameters: string): string {
    return `--${this.boundary}\r\nContent-Disposition: form-data; ${parameters}\r\n\r\n`;
  }

  private strayDelimiter(): VaultError {
    const fix = 'End lines with CRLF, and choose a boundary that the content does not hold.';
    return badForm(`${this.lastLabel} ends in a boundary that is followed by other bytes. ${fix}`);
  }

  private misplacedBoundary(): VaultError {
    if (this.place === 'preamble') return partBeforeStart();
    if (this.place === 'epilogue') return partAfterEnd();
    return badForm(`${this.lastLabel} runs into the next part. A CRLF must come before each boundary.`);
  }
}

function settle(done: TransformCallback, work: () => void): void {
  try {
    work();
  } catch (error) {
    done(error as Error);
    return;
  }
  done();
}

/** Either trace of a part's header will do, since whatever hid the part may have damaged the other. */
function holdsPart(text: string): boolean {
  return /disposition|name[ \t*]*=/i.test(text);
}

function partBeforeStart(): VaultError {
  return badForm('Part 1 does not begin with the boundary. Send nothing before it, not even a byte-order mark.');
}

function partAfterEnd(): VaultError {
  return badForm('A part or a boundary follows the closing boundary. Only the last boundary may end in two dashes.');
}

function tooLarge(detail: string): VaultError {
  return new VaultError('request_too_large', detail);
}
