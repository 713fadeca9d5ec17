import { ed25519 } from '@noble/curves/ed25519.js';
import { p256 } from '@noble/curves/nist.js';
import { VaultError } from '../../errors.js';
import { digest } from '../hashes.js';
import { badNote, fromBase64, hasControlCharacter, type Note, type NoteSignature } from './note.js';

// The public keys of signed notes, written as verifier keys: `name+id+base64(type, key)`.

export const KEY_TYPES = { ed25519: 0x01, ecdsa: 0x02, cosignature: 0x04 } as const;
export type KeyType = keyof typeof KEY_TYPES;

export interface NoteKey {
  name: string;
  id: Buffer;
  type: KeyType;
  /** 32 bytes for Ed25519 and for cosignatures, and SPKI DER for ECDSA. */
  publicKey: Buffer;
}

/** With this limit, a checkpoint that every witness of a policy has cosigned is still short enough for any verifier. */
const MAX_NAME_BYTES = 255;
/** The base64 may itself hold a plus sign. */
const VERIFIER_KEY = /^(?<name>[^+]*)\+(?<id>[0-9a-f]{8})\+(?<encoded>.{1,200})$/i;
const P256_SPKI_PREFIX = Buffer.from('3059301306072a8648ce3d020106082a8648ce3d030107034200', 'hex');

export function noteKey(name: string, type: KeyType, publicKey: Buffer): NoteKey {
  if (!/^[^\s+]+$/.test(name) || hasControlCharacter(name) || Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw badKey(`needs a name of 1 to ${MAX_NAME_BYTES} bytes, without spaces or plus signs`);
  }
  const named = Buffer.concat([Buffer.from(`${name}\n`), Buffer.of(KEY_TYPES[type]), publicKey]);
  // The id of an ECDSA key does not depend on its name.
  return { name, type, publicKey, id: digest('sha256', type === 'ecdsa' ? publicKey : named).subarray(0, 4) };
}

export function formatVerifierKey({ name, id, type, publicKey }: NoteKey): string {
  return `${name}+${id.toString('hex')}+${Buffer.concat([Buffer.of(KEY_TYPES[type]), publicKey]).toString('base64')}`;
}

export function parseLogKey(text: string): NoteKey {
  return parseVerifierKey(text, ['ed25519', 'ecdsa'], "is not a log's: its type must be 1 (Ed25519) or 2 (ECDSA)");
}

export function parseWitnessKey(text: string): NoteKey {
  return parseVerifierKey(text, ['cosignature'], "is not a witness's: its type must be 4 (Ed25519 cosignatures)");
}

/** The lines that claim to be by this key. */
export function signaturesBy({ signatures }: Note, key: NoteKey): NoteSignature[] {
  return signatures.filter(({ name, keyId }) => name === key.name && keyId.equals(key.id));
}

/** The lines by these keys that bear the name of the note's origin. One that does not verify spoils the note. */
export function logSignatures(note: Note, keys: readonly NoteKey[]): NoteSignature[] {
  const [origin] = note.text.split('\n', 1);
  return keys
    .filter(({ name }) => name === origin)
    .flatMap((key) => {
      const lines = signaturesBy(note, key);
      if (!lines.every(({ bytes }) => verifies(key, note.text, bytes)))
        throw badNote('has a false signature of its log');
      return lines;
    });
}

export function verifies({ type, publicKey }: NoteKey, text: string, signature: Uint8Array): boolean {
  const message = Buffer.from(text);
  try {
    if (type !== 'ecdsa') return ed25519.verify(signature, message, publicKey, { zip215: false });
    return p256.verify(signature, message, publicKey.subarray(P256_SPKI_PREFIX.length), { format: 'der', lowS: false });
  } catch {
    return false;
  }
}

function parseVerifierKey(text: string, types: KeyType[], wrongType: string): NoteKey {
  const { name, id, encoded = '' } = VERIFIER_KEY.exec(text)?.groups ?? {};
  const bytes = fromBase64(encoded);
  if (name === undefined || !id || !bytes) throw badKey('is not written as name+id+base64');
  const type = types.find((candidate) => KEY_TYPES[candidate] === bytes[0]);
  if (!type) throw badKey(wrongType);

  const key = noteKey(name, type, bytes.subarray(1));
  if (!isUsable(key)) throw badKey(`is not a valid ${type === 'ecdsa' ? 'P-256' : 'Ed25519'} public key`);
  if (key.id.toString('hex') !== id.toLowerCase()) throw badKey('has an id that does not fit its name and its bytes');
  return key;
}

function isUsable({ type, publicKey }: NoteKey): boolean {
  try {
    // Anyone can sign for a point of small order.
    if (type !== 'ecdsa') return !ed25519.Point.fromBytes(publicKey).isSmallOrder();
    const prefix = publicKey.subarray(0, P256_SPKI_PREFIX.length);
    return prefix.equals(P256_SPKI_PREFIX) && p256.utils.isValidPublicKey(publicKey.subarray(prefix.length), false);
  } catch {
    return false;
  }
}

function badKey(problem: string): VaultError {
  return new VaultError('invalid_request', `The key ${problem}.`);
}
