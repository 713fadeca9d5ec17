import { createPrivateKey, type KeyObject } from 'node:crypto';
import { badSetting, type Env, httpUrl, integer, readPublicFile, text, textOrFile } from './env.js';

export interface AttestationSettings {
  logKey: KeyObject | undefined;
  /** The text of the policy file. */
  policy: string | undefined;
  authority: { url: string; roots: string } | undefined;
  intervalMs: number;
}

export function attestationSettings(env: Env): AttestationSettings {
  const policyPath = text(env, 'CRYPTGUARD_WITNESS_POLICY');
  return {
    logKey: logKey(env),
    policy: policyPath && readPublicFile(policyPath, 'CRYPTGUARD_WITNESS_POLICY'),
    authority: authority(env),
    intervalMs: integer(env, 'CRYPTGUARD_WITNESS_SECONDS', 60, 1, 86_400) * 1000,
  };
}

function logKey(env: Env): KeyObject | undefined {
  const pem = textOrFile(env, 'CRYPTGUARD_LOG_KEY');
  if (pem === undefined) return undefined;
  try {
    // The empty passphrase keeps OpenSSL from prompting for one.
    const key = createPrivateKey({ key: pem.replace(/(\\r)?\\n/g, '\n'), passphrase: '' });
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {}
  const fix = 'Make one with `openssl genpkey -algorithm ed25519`.';
  throw badSetting('CRYPTGUARD_LOG_KEY', `must be an unencrypted Ed25519 private key as PEM. ${fix}`);
}

function authority(env: Env): AttestationSettings['authority'] {
  const url = httpUrl(env, 'CRYPTGUARD_TIMESTAMP_URL');
  if (url === undefined) return undefined;
  const { username, password } = new URL(url);
  if (username || password) throw badSetting('CRYPTGUARD_TIMESTAMP_URL', 'must hold no user name or password.');
  const rootsPath = text(env, 'CRYPTGUARD_TIMESTAMP_ROOTS');
  if (rootsPath === undefined) {
    throw badSetting('CRYPTGUARD_TIMESTAMP_ROOTS', "must be the path of the authority's root certificates, as PEM.");
  }
  return { url, roots: readPublicFile(rootsPath, 'CRYPTGUARD_TIMESTAMP_ROOTS') };
}
