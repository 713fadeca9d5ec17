import type { AttestationSettings } from '../../config/attestation.js';
import { badSetting } from '../../config/env.js';
import { parseRoots, type TimestampRoots } from '../../crypto/attestation/timestamp-authority.js';
import { parsePolicy, quorumTime, type WitnessPolicy } from '../../crypto/attestation/witness-policy.js';
import { hasCode } from '../../errors.js';

/** The outsiders who attest this vault's checkpoints: witnesses cosign them, and an authority stamps them. */
export interface Attesters {
  policy: WitnessPolicy | undefined;
  authority: Authority | undefined;
}

export interface Authority {
  url: string;
  roots: TimestampRoots;
}

export function attestersOf({ policy, authority }: AttestationSettings): Attesters {
  return {
    policy: policy === undefined ? undefined : askable(read('CRYPTGUARD_WITNESS_POLICY', parsePolicy, policy)),
    authority: authority && {
      url: authority.url,
      roots: read('CRYPTGUARD_TIMESTAMP_ROOTS', parseRoots, authority.roots),
    },
  };
}

/** A reader's policy needs no URLs. The vault's needs enough of them for a quorum. */
function askable(policy: WitnessPolicy): WitnessPolicy {
  const asked = policy.witnesses.filter(({ url }) => url !== undefined);
  for (const { name, url = '' } of asked) {
    if (!/^https?:\/\/[^@?#]+$/i.test(url) || !URL.canParse(url)) {
      const rule = 'It must start with https:// or http://, and hold no password, query or fragment.';
      throw badSetting('CRYPTGUARD_WITNESS_POLICY', `has a bad URL for the witness ${name}. ${rule}`);
    }
  }
  if (policy.quorum && quorumTime(policy.quorum, new Map(asked.map((witness) => [witness, 0]))) === undefined) {
    throw badSetting('CRYPTGUARD_WITNESS_POLICY', 'can never be met, since too few of its witnesses have a URL.');
  }
  return policy;
}

function read<T>(setting: string, parse: (text: string) => T, text: string): T {
  try {
    return parse(text);
  } catch (error) {
    throw hasCode(error, 'invalid_request')
      ? badSetting(setting, `names a file that is refused. ${error.message}`)
      : error;
  }
}
