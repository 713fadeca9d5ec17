import { VaultError } from '../../errors.js';

// The frame of a signed note (c2sp.org/signed-note). Nothing here checks a signature.

export interface NoteSignature {
  name: string;
  keyId: Buffer;
  bytes: Buffer;
}

export interface Note {
  /** What is signed. It ends with a line break. */
  text: string;
  signatures: NoteSignature[];
}

/** Room for the 16 post-quantum signatures that the specification asks every reader to accept. */
export const MAX_NOTE_BYTES = 128 * 1024;
const MAX_SIGNATURES = 100;
const KEY_ID_BYTES = 4;
const SIGNATURE_LINE = /^— (?<name>[^\s+]+) (?<encoded>\S+)$/;

export function parseNote(note: string): Note {
  if (note.length > MAX_NOTE_BYTES || Buffer.byteLength(note) > MAX_NOTE_BYTES) {
    throw badNote(`is larger than ${MAX_NOTE_BYTES} bytes`);
  }
  if (!note.isWellFormed() || hasControlCharacter(note, '\n')) throw badNote('holds a character that is not allowed');
  const gap = note.lastIndexOf('\n\n');
  if (gap < 0 || !note.endsWith('\n')) throw badNote('is not a text, an empty line and signature lines');

  const lines = note.slice(gap + 2, -1).split('\n');
  if (lines.length > MAX_SIGNATURES) throw badNote(`has more than ${MAX_SIGNATURES} signatures`);
  return { text: note.slice(0, gap + 1), signatures: lines.map(parseSignature) };
}

export function formatNote({ text, signatures }: Note): string {
  return `${text}\n${signatures.map(formatSignature).join('')}`;
}

export function formatSignature({ name, keyId, bytes }: NoteSignature): string {
  return `— ${name} ${Buffer.concat([keyId, bytes]).toString('base64')}\n`;
}

/** Undefined unless the text is the one way to write those bytes. `Buffer` alone skips what it cannot read. */
export function fromBase64(encoded: string): Buffer | undefined {
  const bytes = Buffer.from(encoded, 'base64');
  return bytes.toString('base64') === encoded ? bytes : undefined;
}

export function hasControlCharacter(text: string, allowed = ''): boolean {
  return [...text].some((character) => character < ' ' && !allowed.includes(character));
}

export function badNote(problem: string): VaultError {
  return new VaultError('integrity_failure', `The note ${problem}.`);
}

function parseSignature(line: string): NoteSignature {
  const { name, encoded = '' } = SIGNATURE_LINE.exec(line)?.groups ?? {};
  const bytes = fromBase64(encoded);
  if (!name || !bytes || bytes.length <= KEY_ID_BYTES) throw badNote('has a malformed signature line');
  return { name, keyId: bytes.subarray(0, KEY_ID_BYTES), bytes: bytes.subarray(KEY_ID_BYTES) };
}
