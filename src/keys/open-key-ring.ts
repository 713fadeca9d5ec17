import { badSetting } from '../config/env.js';
import type { MasterKeySettings } from '../config/master-keys.js';
import { KeyRing } from './key-ring.js';
import { LocalKey } from './providers/local.js';

export async function openKeyRing(settings: MasterKeySettings[]): Promise<KeyRing> {
  const [active, ...retired] = settings.map(({ name, key }) => new LocalKey(name, key));
  if (!active) throw badSetting('CRYPTGUARD_KEKS', 'is not set. Run `cryptguard init` to make a master key.');
  return new KeyRing([active, ...retired]);
}
