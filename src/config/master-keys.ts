import { badSetting, type Env, list } from './env.js';

export type MasterKeySettings = { provider: 'env'; name: string; key: Buffer };

/** The active key comes first. Empty when no provider is configured. */
export function masterKeySettings(env: Env): MasterKeySettings[] {
  const names = new Set<string>();
  return list(env, 'CRYPTGUARD_KEKS').map((entry, index) => {
    const [, name, encoded = ''] = /^([\w.-]{1,64})\s*:\s*(.*)$/s.exec(entry) ?? [];
    const key = Buffer.from(encoded, /^[0-9a-f]+$/i.test(encoded) ? 'hex' : 'base64');
    if (name === undefined || key.length !== 32 || names.has(name)) {
      throw badSetting(
        'CRYPTGUARD_KEKS',
        `entry ${index + 1} must be id:key, with an id of its own and a 32-byte key.`,
      );
    }
    names.add(name);
    return { provider: 'env', name, key };
  });
}
