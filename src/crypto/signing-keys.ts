import { createHash, createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import { calculateJwkThumbprint, type JWK } from 'jose';

/** An ECDSA P-256 public key with the two names it goes by. */
export interface TrustedKey {
  publicKey: KeyObject;
  /** In receipts: the RFC 7638 thumbprint. */
  kid: string;
  /** In checkpoints: the first four bytes of the SHA-256 of the SPKI DER. */
  noteKeyId: Buffer;
  jwk: JWK;
}

export interface SigningKey extends TrustedKey {
  privateKey: KeyObject;
}

export interface SigningKeys {
  active: SigningKey;
  /** The active key and the retired ones. They come from configuration, never from the database. */
  trusted: readonly TrustedKey[];
}

export async function trustedKey(publicKey: KeyObject): Promise<TrustedKey> {
  const jwk = publicKey.export({ format: 'jwk' }) as JWK;
  const kid = await calculateJwkThumbprint(jwk);
  const spki = publicKey.export({ format: 'der', type: 'spki' });
  const noteKeyId = createHash('sha256').update(spki).digest().subarray(0, 4);
  return { publicKey, kid, noteKeyId, jwk: { ...jwk, kid, use: 'sig', alg: 'ES256' } };
}

export async function signingKeys(privateKey: KeyObject, retired: readonly KeyObject[] = []): Promise<SigningKeys> {
  const active = await trustedKey(createPublicKey(privateKey));
  const others = await Promise.all(retired.map(trustedKey));
  return { active: { ...active, privateKey }, trusted: [active, ...others.filter((key) => key.kid !== active.kid)] };
}

/** DER ECDSA with SHA-256. */
export function signText(text: string, key: SigningKey): Buffer {
  return sign('sha256', Buffer.from(text), key.privateKey);
}

export function isSignedBy(text: string, signature: Uint8Array, keys: readonly TrustedKey[]): boolean {
  return keys.some((key) => verify('sha256', Buffer.from(text), key.publicKey, signature));
}
