import { createPublicKey, type KeyObject } from 'node:crypto';
import { type TrustedKey, trustedKey } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';

/** Reads a JWK set, one JWK, or PEM blocks. */
export async function parsePublicKeys(text: string): Promise<TrustedKey[]> {
  const keys = tryParsing(text);
  if (keys.length === 0 || keys.some((key) => key.asymmetricKeyDetails?.namedCurve !== 'prime256v1')) {
    const expected = "the vault's /.well-known/jwks.json, or its P-256 public key as PEM";
    throw new VaultError('invalid_request', `The key file must hold ${expected}.`);
  }
  return Promise.all(keys.map(trustedKey));
}

function tryParsing(text: string): KeyObject[] {
  try {
    const blocks = text.match(/-----BEGIN PUBLIC KEY-----[^-]+-----END PUBLIC KEY-----/g);
    if (blocks) return blocks.map((block) => createPublicKey(block));
    const json = JSON.parse(text);
    return [json.keys ?? json].flat().map((key) => createPublicKey({ key, format: 'jwk' }));
  } catch {
    return [];
  }
}
