import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { VaultError } from '../errors.js';
import { markedEncoding, type TextEncoding } from './mark.js';

// The one place where bytes from outside become text. Node's own decoders turn what they cannot read into U+FFFD
// without a word, so that two different passwords, or names, become one. Nothing here does.

export { markedEncoding, type TextEncoding };

/** Bytes that are not text in the encoding that they claim, or that leave their encoding to be guessed. */
export class UnreadableText extends VaultError {
  constructor(what: string, problem: string) {
    super('invalid_request', `${what} ${problem}`);
  }
}

/**
 * Text in the charset that its sender declared. Without one it is UTF-8, or UTF-16 after a byte-order mark.
 * `what` names the input in the error, such as "The body".
 */
export function decodeText(bytes: Uint8Array, what: string, declared?: string): string {
  const charset = declared === undefined ? markedEncoding(bytes) : knownCharset(declared, what);
  const text = decodeExactly(bytes, charset);
  if (text !== undefined) return text;
  if (charset !== 'utf-8') throw new UnreadableText(what, `is not valid ${charset.toUpperCase()}. Use UTF-8.`);
  const guess = isSingleByte(bytes) ? ' It looks like Latin-1 (ISO-8859-1) or Windows-1252.' : '';
  throw new UnreadableText(what, `is not valid UTF-8.${guess} Use the encoding UTF-8.`);
}

/** A small file as an editor, a shell or a spreadsheet saved it: without its byte-order mark, with plain line ends. */
export function decodeSaved(bytes: Uint8Array, what: string): string {
  const text = decodeExactly(bytes, savedEncoding(bytes));
  if (text === undefined) throw new UnreadableText(what, 'is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.');
  return text.replace(/\r\n?/g, '\n');
}

/**
 * A file of settings, to which different programs may have added lines in different encodings. It never fails, since a
 * comment must not stop a start. What cannot be read is U+FFFD, so check the values with `isGarbled`.
 */
export function decodeSavedLines(bytes: Uint8Array, encoding = savedEncoding(bytes)): string {
  if (encoding.startsWith('utf-16')) return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  const lines = Buffer.from(bytes)
    .toString('latin1')
    .split(/\r\n?|\n/);
  return lines
    .map((line) => Buffer.from(line, 'latin1'))
    .map((line) => iconv.decode(line, isSingleByte(line) ? 'windows-1252' : 'utf-8'))
    .join('\n');
}

/** The encoding that `decodeSaved` reads a file in. */
export function savedEncoding(bytes: Uint8Array): TextEncoding | 'windows-1252' {
  // Our files start with ASCII, so in UTF-16 without a mark one of the first two bytes is zero.
  if (bytes[1] === 0) return 'utf-16le';
  if (bytes[0] === 0) return 'utf-16be';
  const marked = markedEncoding(bytes);
  return marked === 'utf-8' && isSingleByte(bytes) ? 'windows-1252' : marked;
}

/** HTTP headers were Latin-1 before they were UTF-8, and clients still send both. */
export function decodeHeader(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

/** The bytes that percent-encoded text stands for. A `%` that starts no escape is itself. */
export function percentDecoded(escaped: string): Buffer {
  const oneCharacterPerByte = escaped.replace(/%([0-9a-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return Buffer.from(oneCharacterPerByte, 'latin1');
}

/** For text that something else has decoded, such as Node for the environment. U+FFFD stands where it failed. */
export function isGarbled(text: string): boolean {
  return text.includes('\ufffd');
}

function knownCharset(declared: string, what: string): string {
  const name = declared.trim().toLowerCase();
  // ASCII is a part of UTF-8, and browsers read "Latin-1" as Windows-1252, which only adds to it.
  if (/^(utf-?8|(us-)?ascii)$/.test(name)) return 'utf-8';
  if (/^(iso[-_]?8859-?1|latin-?1)$/.test(name)) return 'windows-1252';
  // The library also counts these three as encodings.
  const isCharset = /^[\w.:-]{1,40}$/.test(name) && !/base.?64|hex|binary/.test(name) && iconv.encodingExists(name);
  if (!isCharset) throw new UnreadableText(what, 'declares a charset that is not known here. Use UTF-8.');
  return name;
}

/** Undefined if any byte is not text in this charset. */
function decodeExactly(bytes: Uint8Array, charset: string): string | undefined {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (charset === 'utf-8') return isUtf8(buffer) ? buffer.toString().replace(/^\ufeff/, '') : undefined;

  // Node's own decoder takes Windows-1252 for Latin-1, which has no € or Š.
  const text = iconv.decode(buffer, charset);
  const isWide = /^(utf|ucs).?(16|2)/.test(charset);
  const isWhole = isWide ? buffer.length % 2 === 0 && text.isWellFormed() : !isGarbled(text);
  return isWhole ? text : undefined;
}

/** UTF-8 with a stray byte is not: read that way, every accent in it would be garbled without a word. */
function isSingleByte(bytes: Uint8Array): boolean {
  return !isUtf8(bytes) && !/[^\p{ASCII}\ufffd]/u.test(Buffer.from(bytes).toString());
}
