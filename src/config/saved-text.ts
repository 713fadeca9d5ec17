export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** What a file's byte-order mark says. Windows tools save UTF-16 unasked. */
export function markedEncoding(bytes: Uint8Array): TextEncoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : 'utf-8';
}

/** A small text file as an editor or a shell saved it: without its byte-order mark, and with plain line ends. */
export function decodeSaved(bytes: Uint8Array): string {
  return new TextDecoder(markedEncoding(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
}
