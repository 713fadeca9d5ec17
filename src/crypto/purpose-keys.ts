import { hkdfSync } from 'node:crypto';

// What is stored under a new purpose must be carried over or ended in maintenance/secret/.
const PURPOSES = [
  'description',
  'name-index',
  'seal',
  'token',
  'link',
  'watermark',
  'totp',
  'sign-on',
  'backup',
  'notes',
  'label',
  'upload',
  'drive',
  'history',
] as const;

/** One key for each use of the vault secret, so that no two uses can be played against each other. */
export type PurposeKeys = Readonly<Record<(typeof PURPOSES)[number], Buffer>>;

export function derivePurposeKeys(vaultSecret: Uint8Array): PurposeKeys {
  const derive = (purpose: string) => Buffer.from(hkdfSync('sha256', vaultSecret, '', `cryptguard/v1/${purpose}`, 32));
  return Object.fromEntries(PURPOSES.map((purpose) => [purpose, derive(purpose)])) as PurposeKeys;
}
