import { badSetting } from '../config/env.js';
import type { MasterKeySettings } from '../config/master-keys.js';
import { KeyRing } from './key-ring.js';
import type { MasterKey } from './master-key.js';
import { openAwsKms } from './providers/aws-kms.js';
import { openAzureKeyVault } from './providers/azure-key-vault.js';
import { openGcpKms } from './providers/gcp-kms.js';
import { LocalKey } from './providers/local.js';
import { RemoteKey } from './providers/remote-key.js';
import { openRsaKey } from './providers/rsa.js';
import { openTransit } from './providers/transit.js';

/** Calls no key service, so that a retired one being down cannot stop the start. */
export async function openKeyRing(settings: MasterKeySettings[]): Promise<KeyRing> {
  const [active, ...retired] = await Promise.all(settings.map(openMasterKey));
  if (!active) throw badSetting('CRYPTGUARD_KEKS', 'is not set. Run `cryptguard init` to make a master key.');
  return new KeyRing([active, ...retired]);
}

async function openMasterKey(settings: MasterKeySettings): Promise<MasterKey> {
  switch (settings.provider) {
    case 'local':
      return new LocalKey(settings);
    case 'rsa':
      return openRsaKey(settings);
    case 'aws-kms':
      return new RemoteKey(await openAwsKms(settings), settings.timeoutMs);
    case 'transit':
      return new RemoteKey(openTransit(settings), settings.timeoutMs);
    case 'gcp-kms':
      return new RemoteKey(await openGcpKms(settings), settings.timeoutMs);
    case 'azure':
      return new RemoteKey(await openAzureKeyVault(settings), settings.timeoutMs);
  }
}
