import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { badSetting, type Env, text, textOrFile } from './env.js';
import {
  type AwsKmsSettings,
  awsKmsSigningKey,
  type TransitSigningSettings,
  transitSigningKey,
} from './key-services.js';

export interface SigningSettings {
  /** At most one of these two is set, and neither until keys have been generated. */
  privateKey: KeyObject | undefined;
  service: TransitSigningSettings | AwsKmsSettings | undefined;
  /** Public halves of earlier keys, which keep old receipts and checkpoints valid. */
  retired: KeyObject[];
}

const MAKE_ONE = 'Make one with `openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256`.';

export function signingSettings(env: Env): SigningSettings {
  const pem = textOrFile(env, 'CRYPTGUARD_SIGNING_KEY');
  const retired = text(env, 'CRYPTGUARD_RETIRED_SIGNING_KEYS')?.split(/(?=-----BEGIN )/) ?? [];
  const [inTransit, inKms] = [transitSigningKey(env), awsKmsSigningKey(env)];
  if ([pem, inTransit, inKms].filter(Boolean).length > 1) {
    throw badSetting(
      'CRYPTGUARD_SIGNING_KEY,',
      'CRYPTGUARD_TRANSIT_SIGNING_KEY and CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID exclude each other. Keep one, and list ' +
        'the public half of an earlier key in CRYPTGUARD_RETIRED_SIGNING_KEYS.',
    );
  }
  return {
    service: inTransit ?? inKms,
    privateKey:
      pem === undefined
        ? undefined
        : p256(
            pem,
            createPrivateKey,
            'CRYPTGUARD_SIGNING_KEY',
            `must be an unencrypted P-256 private key as PEM. ${MAKE_ONE}`,
          ),
    retired: retired.map((block) =>
      p256(
        block,
        createPublicKey,
        'CRYPTGUARD_RETIRED_SIGNING_KEYS',
        'must be P-256 public keys as PEM, one after another.',
      ),
    ),
  };
}

function p256(pem: string, parse: (key: { key: string; passphrase: string }) => KeyObject, name: string, fix: string) {
  let key: KeyObject;
  try {
    // The empty passphrase keeps OpenSSL from prompting for one.
    key = parse({ key: pem.replace(/(\\r)?\\n/g, '\n'), passphrase: '' });
  } catch {
    throw badSetting(name, fix);
  }
  if (key.asymmetricKeyDetails?.namedCurve !== 'prime256v1') throw badSetting(name, fix);
  return key;
}

export function hasSigningKey({ privateKey, service }: SigningSettings): boolean {
  return privateKey !== undefined || service !== undefined;
}
