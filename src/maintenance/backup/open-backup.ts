import { derivePurposeKeys, type PurposeKeys } from '../../crypto/purpose-keys.js';
import type { SigningKeys } from '../../crypto/signing-keys.js';
import { Bulk } from '../../documents/transfer/bulk.js';
import type { KeyRing } from '../../keys/key-ring.js';
import { alsoTrusting } from '../../keys/revoked-keys.js';
import { unwrapSecret } from '../../keys/vault-secret.js';
import { Archive, decodeSecret, type Manifest } from './archive.js';
import type { Shelf } from './snapshot.js';

/** One snapshot of a backup, opened with the keys alone. */
export interface OpenBackup extends Shelf {
  manifest: Manifest;
  keys: PurposeKeys;
  ring: KeyRing;
  signing: SigningKeys;
}

export async function withBackup<T>(
  { ring, signing }: Pick<OpenBackup, 'ring' | 'signing'>,
  directory: string,
  snapshotId: string | undefined,
  work: (backup: OpenBackup) => Promise<T>,
): Promise<T> {
  const archive = await Archive.open(directory, signing);
  const bulk = new Bulk();
  try {
    const manifest = await archive.read(snapshotId);
    // The manifest vouches for the secret in it, also where a key that was revoked later has signed that.
    const { secret } = await unwrapSecret(decodeSecret(manifest.secret), ring, alsoTrusting(signing, signing.revoked));
    const keys = derivePurposeKeys(secret);
    return await work({ manifest, keys, ring, signing, bulk, blobs: archive.blobs, key: keys.backup });
  } finally {
    await Promise.all([bulk.close(), archive.blobs.close()]);
  }
}
