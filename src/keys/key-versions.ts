import { randomBytes } from 'node:crypto';
import type { KeyRing, WrappedKey } from './key-ring.js';

// Only Transit's wrapped keys say, in a documented form, which version of the master key made them.

const PREFIX = '^vault:v([0-9]{1,9}):';
const MAX_PREFIX_BYTES = 17;

/** `versionOf` for a row of `documents`. */
export const VERSION_IN_SQL = `case when master_key_id like 'transit:%'
  then substring(encode(substring(wrapped_key for ${MAX_PREFIX_BYTES}), 'escape') from '${PREFIX}')::integer end`;

export function showsVersions(masterKeyId: string): boolean {
  return masterKeyId.startsWith('transit:');
}

export function versionOf({ masterKeyId, bytes }: WrappedKey): number | null {
  const digits = showsVersions(masterKeyId) && new RegExp(PREFIX).exec(bytes.toString('latin1'))?.[1];
  return digits ? Number(digits) : null;
}

/** Wraps a key that is then thrown away, since that needs no right beyond those of an upload. */
export async function newestVersion(ring: KeyRing): Promise<number | null> {
  if (!showsVersions(ring.activeId)) return null;
  return versionOf(await ring.wrap(randomBytes(32), 'cryptguard/v1/version-probe'));
}
