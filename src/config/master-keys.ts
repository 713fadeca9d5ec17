import type { KeyObject } from 'node:crypto';
import { badSetting, type Env, oneOf, text } from './env.js';
import { environmentKeys, fileKeys, type LocalKeySettings, type RsaKeySettings, rsaKeys } from './in-process-keys.js';
import {
  type AwsKmsSettings,
  type AzureKeySettings,
  awsKmsKeys,
  azureKeys,
  type GcpKmsSettings,
  gcpKmsKeys,
  type TransitSettings,
  transitKeys,
} from './key-services.js';

export type MasterKeySettings =
  LocalKeySettings | RsaKeySettings | AwsKmsSettings | TransitSettings | GcpKmsSettings | AzureKeySettings;

const IN_PROCESS = { env: environmentKeys, file: fileKeys, rsa: rsaKeys };
const SERVICES = { 'aws-kms': awsKmsKeys, transit: transitKeys, 'gcp-kms': gcpKmsKeys, azure: azureKeys };

/** Every configured master key, the active one first. Empty when no provider is configured. */
export function masterKeySettings(env: Env): MasterKeySettings[] {
  const configured = new Map<string, MasterKeySettings[]>();
  for (const [provider, read] of Object.entries({ ...IN_PROCESS, ...SERVICES })) {
    const keys = read(env);
    if (keys.length > 0) configured.set(provider, keys);
  }
  const active = activeProvider(env, [...configured.keys()]);
  return withoutCopies([...(configured.get(active) ?? []), ...[...configured.values()].flat()]);
}

/** A key service outranks keys held in this process, so adding one is all it takes to move to it. */
function activeProvider(env: Env, configured: string[]): string {
  const name = 'CRYPTGUARD_KEY_PROVIDER';
  if (text(env, name) !== undefined) {
    const chosen = oneOf(env, name, Object.keys({ ...IN_PROCESS, ...SERVICES }), 'env');
    if (!configured.includes(chosen)) throw badSetting(name, `is ${chosen}, which has no key. Configure one.`);
    return chosen;
  }
  const services = configured.filter((provider) => provider in SERVICES);
  const candidates = services.length > 0 ? services : configured;
  if (candidates.length > 1) {
    throw badSetting(name, `must say which provider wraps new keys: ${candidates.join(' or ')}.`);
  }
  return candidates[0] ?? 'env';
}

/** A key on its way between the environment and a file may be in both. Two keys may never share an id. */
function withoutCopies(keys: MasterKeySettings[]): MasterKeySettings[] {
  const seen = new Map<string, KeyObject>();
  return [...new Set(keys)].filter((settings) => {
    if (settings.provider !== 'local') return true;
    const earlier = seen.get(settings.name);
    if (earlier?.equals(settings.key) === false) {
      throw badSetting('CRYPTGUARD_KEK_FILES', 'reuses an id for a different key. Give each key its own id.');
    }
    seen.set(settings.name, settings.key);
    return earlier === undefined;
  });
}
