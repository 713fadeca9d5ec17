export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** What a byte-order mark says. Windows tools save UTF-16 unasked. */
export function markedEncoding(bytes: Uint8Array): TextEncoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : 'utf-8';
}
