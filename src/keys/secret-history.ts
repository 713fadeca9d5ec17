import { decryptBox, encryptBox } from '../crypto/box.js';
import { hmac } from '../crypto/hashes.js';
import { derivePurposeKeys } from '../crypto/purpose-keys.js';
import type { Sql } from '../db/database.js';
import { hasCode, VaultError } from '../errors.js';
import type { VaultSecret } from './vault-secret.js';

/** What outlives a vault secret: the keys to the marked copies and the backups that were made under it. */
export interface EarlierKeys {
  watermark: Buffer;
  backup: Buffer;
  /** When the secret was replaced. */
  until: string;
}

export interface SecretHistory {
  /** Oldest first. */
  earlier: EarlierKeys[];
  /** Set while the rows are being moved from the last secret to this one. */
  replacing?: { oldSecret: Buffer; endSecondFactors: boolean } | undefined;
}

const BYTE_FIELDS = ['watermark', 'backup', 'oldSecret'];

/** Names a secret in the log, and tells nothing about it. */
export function secretIdOf({ secret }: VaultSecret): string {
  return hmac('sha256', derivePurposeKeys(secret).history, 'id').toString('hex', 0, 16);
}

/** Fails if the vault's secret is no longer this one. */
export async function readHistory(sql: Sql, { vaultId, secret }: VaultSecret): Promise<SecretHistory> {
  const [row] = await sql.query<{ history: Buffer | null }>('select history from vault');
  if (!row?.history) return { earlier: [] };
  try {
    const json = decryptBox(derivePurposeKeys(secret).history, vaultId, row.history).toString();
    return JSON.parse(json, (name, value) => (BYTE_FIELDS.includes(name) ? Buffer.from(value) : value));
  } catch (error) {
    if (!hasCode(error, 'integrity_failure')) throw error;
    throw new VaultError('key_mismatch', 'The vault secret has just been replaced, or the vault table was altered.');
  }
}

export async function saveHistory(sql: Sql, { vaultId, secret }: VaultSecret, history: SecretHistory): Promise<void> {
  const box = encryptBox(derivePurposeKeys(secret).history, vaultId, Buffer.from(JSON.stringify(history)));
  await sql.query('update vault set history = $1', [box]);
}
