import { randomBytes } from 'node:crypto';
import { hmac } from '../../crypto/hashes.js';

/** The prefix tells the vault where to look a token up, and lets secret scanners find a leaked one. */
export const TOKEN_PREFIX = { session: 'cgs_', apiKey: 'cgk_' } as const;

export function newToken(kind: keyof typeof TOKEN_PREFIX): string {
  return TOKEN_PREFIX[kind] + randomBytes(32).toString('base64url');
}

/** Only this keyed hash is stored, so reading the database yields no usable token. */
export function hashToken(tokenKey: Buffer, token: string): Buffer {
  return hmac('sha256', tokenKey, token);
}

export function generatePassword(): string {
  return randomBytes(15).toString('base64url').replace(/[-_]/g, 'x');
}
