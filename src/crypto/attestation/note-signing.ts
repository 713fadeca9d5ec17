import { createPublicKey, type KeyObject, sign } from 'node:crypto';
import { cosignatureLine, cosignedText } from './cosignature.js';
import type { NoteSignature } from './note.js';
import { type NoteKey, noteKey } from './note-keys.js';

// The two Ed25519 lines of a checkpoint: its log's, and a witness's.

export function ed25519NoteKey(name: string, type: 'ed25519' | 'cosignature', privateKey: KeyObject): NoteKey {
  const { x = '' } = createPublicKey(privateKey).export({ format: 'jwk' });
  return noteKey(name, type, Buffer.from(x, 'base64url'));
}

export function signAsLog(text: string, origin: string, privateKey: KeyObject): NoteSignature {
  const { name, id } = ed25519NoteKey(origin, 'ed25519', privateKey);
  return { name, keyId: id, bytes: sign(null, Buffer.from(text), privateKey) };
}

export function cosign(text: string, name: string, privateKey: KeyObject, now: Date): NoteSignature {
  const seconds = Math.floor(now.getTime() / 1000);
  const signature = sign(null, Buffer.from(cosignedText(text, seconds)), privateKey);
  return cosignatureLine(ed25519NoteKey(name, 'cosignature', privateKey), seconds, signature);
}
