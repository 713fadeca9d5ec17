import { createHash } from 'node:crypto';
import { VaultError } from '../errors.js';
import { signJws, verifyJws } from './jws.js';
import type { SigningKey, TrustedKey } from './signing-keys.js';

/**
 * What the vault attests to someone who sent a file through a drop link. They cannot download it, so the hash is of the
 * plaintext that they hold. Only they get this: kept in the vault, that hash would confirm a guess at the content.
 */
export interface Delivery {
  v: 1;
  documentId: string;
  name: string;
  size: number;
  sha256: string;
  ciphertextSha256: string;
  deliveredAt: string;
}

const TYPE = 'cryptguard-delivery';

export function signDelivery(delivery: Omit<Delivery, 'v'>, key: SigningKey): Promise<string> {
  return signJws({ v: 1, ...delivery }, key, TYPE);
}

/** Fails unless the receipt is the vault's, and is for these very bytes. */
export async function verifyDelivery(jws: string, file: AsyncIterable<Uint8Array>, trusted: readonly TrustedKey[]) {
  const delivery = verifyJws<Delivery>(jws, trusted, TYPE);
  const hash = createHash('sha256');
  for await (const piece of file) hash.update(piece);
  if (hash.digest('hex') !== delivery.sha256)
    throw new VaultError('integrity_failure', 'This is not the file that was delivered.');
  return delivery;
}
