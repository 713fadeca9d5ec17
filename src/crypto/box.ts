import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { VaultError } from '../errors.js';
import { hmac } from './hashes.js';

// Small values in the database: nonce ‖ ciphertext ‖ tag. Each owner (a row) gets its own AES-256-GCM key,
// which ties the value to that row and keeps random nonces far from their limit.

const NONCE_BYTES = 12;
const GCM = { authTagLength: 16 };

export function encryptBox(key: Uint8Array, ownerId: string, plaintext: Uint8Array): Buffer {
  const nonce = randomBytes(NONCE_BYTES);
  const gcm = createCipheriv('aes-256-gcm', ownerKey(key, ownerId), nonce, GCM);
  return Buffer.concat([nonce, gcm.update(plaintext), gcm.final(), gcm.getAuthTag()]);
}

export function decryptBox(key: Uint8Array, ownerId: string, box: Buffer): Buffer {
  try {
    const gcm = createDecipheriv('aes-256-gcm', ownerKey(key, ownerId), box.subarray(0, NONCE_BYTES), GCM);
    gcm.setAuthTag(box.subarray(-GCM.authTagLength));
    return Buffer.concat([gcm.update(box.subarray(NONCE_BYTES, -GCM.authTagLength)), gcm.final()]);
  } catch (cause) {
    throw new VaultError('integrity_failure', 'An encrypted column fails authentication.', { cause });
  }
}

function ownerKey(key: Uint8Array, ownerId: string): Buffer {
  return hmac('sha256', key, ownerId);
}
