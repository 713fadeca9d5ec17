import { createPublicKey, type KeyObject } from 'node:crypto';
import { type TrustedKey, trustedKey } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';

const PEM_BLOCK = /-----BEGIN PUBLIC KEY-----[^-]+-----END PUBLIC KEY-----/g;

/** Reads a JWK set, one JWK, or PEM blocks. */
export async function parsePublicKeys(text: string): Promise<TrustedKey[]> {
  const keys = tryParsing(text);
  if (keys.length === 0 || keys.some((key) => key.asymmetricKeyDetails?.namedCurve !== 'prime256v1')) {
    const expected = "the vault's /.well-known/jwks.json, or its P-256 public key as PEM";
    throw new VaultError('invalid_request', `The key file must hold ${expected}.`);
  }
  return Promise.all(keys.map(trustedKey));
}

/** A JWK set may quote PEM in a field, and is a JWK set all the same. */
export function isPem(text: string): boolean {
  return !/^\s*(\[\s*)?\{/.test(text);
}

function tryParsing(text: string): KeyObject[] {
  try {
    if (isPem(text)) return (text.match(PEM_BLOCK) ?? []).map((block) => createPublicKey(block));
    const json = JSON.parse(text);
    return [json.keys ?? json].flat().map((key) => createPublicKey({ key, format: 'jwk' }));
  } catch {
    return [];
  }
}
