import type { TrustedKey } from '../../crypto/signing-keys.js';
import { parseRoots, type TimestampRoots } from '../../crypto/timestamp-authority.js';
import { MAX_POLICY_BYTES, parsePolicy, type WitnessPolicy } from '../../crypto/witness-policy.js';
import { parsePublicKeys } from './public-keys.js';
import { type Source, textOf } from './source.js';

/** Whom the reader trusts. It comes from the reader's own files, and nothing in a proof can add to it. */
export interface Trust {
  keys: readonly TrustedKey[];
  policy?: WitnessPolicy | undefined;
  roots?: TimestampRoots | undefined;
}

export async function parseTrust(files: { keys: Source; policy?: Source; roots?: Source }): Promise<Trust> {
  const { keys, policy, roots } = files;
  return {
    keys: await parsePublicKeys(await textOf(keys, 'The key file')),
    policy: policy && parsePolicy(await textOf(policy, 'The policy', MAX_POLICY_BYTES)),
    roots: roots && parseRoots(await textOf(roots, 'The file of timestamp roots')),
  };
}
