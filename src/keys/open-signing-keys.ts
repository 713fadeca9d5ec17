import { badSetting } from '../config/env.js';
import type { SigningSettings } from '../config/signing.js';
import { inProcessKey, type SigningKey, type SigningKeys, withRetired } from '../crypto/signing-keys.js';
import { openAwsKmsSigning } from './providers/aws-kms.js';
import { openRemoteSigningKey } from './providers/remote-signing-key.js';
import { openTransitSigning } from './providers/transit-signing.js';

/** A key service is asked for its public key, so this fails while that service is down. */
export async function openSigningKeys(settings: SigningSettings): Promise<SigningKeys> {
  return withRetired(await openActiveKey(settings), settings.retired);
}

async function openActiveKey({ privateKey, service }: SigningSettings): Promise<SigningKey> {
  if (privateKey) return inProcessKey(privateKey);
  if (!service) throw badSetting('CRYPTGUARD_SIGNING_KEY', 'is not set. Run `cryptguard init` to make one.');
  const opened = service.provider === 'transit' ? openTransitSigning(service) : await openAwsKmsSigning(service);
  return openRemoteSigningKey(opened, service.timeoutMs);
}
