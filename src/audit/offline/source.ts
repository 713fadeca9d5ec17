import { VaultError } from '../../errors.js';
import { markedEncoding } from '../../text/mark.js';

/** A file that the reader gave, from a disk or from a browser's file picker. It can be read more than once. */
export interface Source {
  size: number;
  /** Its bytes, or only those before `end`. */
  read(end?: number): AsyncIterable<Buffer>;
}

/** The most that is read into memory, for each thing that a verifier takes whole. Logs and documents are streamed. */
export const MAX_BYTES = {
  /** About the longest string that Node and browsers can hold. */
  bundle: 500 * 2 ** 20,
  receipt: 64 * 1024,
  /** Keys, a policy, roots, a checkpoint, a consistency proof, or the attestations of a log. */
  small: 2 ** 20,
};

/** With plain line ends and one final line end, which a note needs and copying loses. `what` names it in the error. */
export async function textOf(source: Source, what: string, maxBytes = MAX_BYTES.small): Promise<string> {
  const text = source.size > maxBytes ? undefined : await startOf(source, maxBytes + 1);
  // A pipe has no size beforehand.
  if (text === undefined || text.length > maxBytes) {
    throw new VaultError('invalid_request', `${what} is too large: the limit is ${maxBytes / 1024} KiB.`);
  }
  return `${text.trim()}\n`;
}

/** Bytes that are not text become U+FFFD, which no signature or key survives. */
export async function startOf(source: Source, end: number): Promise<string> {
  const pieces: Buffer[] = [];
  for await (const piece of source.read(end)) pieces.push(piece);
  const bytes = Buffer.concat(pieces);
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
}

/** All these files start with ASCII, so in UTF-16 without a mark one of the first two bytes is zero. */
function encodingOf(bytes: Buffer): string {
  if (bytes[1] === 0) return 'utf-16le';
  if (bytes[0] === 0) return 'utf-16be';
  return markedEncoding(bytes);
}
