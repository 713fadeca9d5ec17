import { randomBytes, randomUUID } from 'node:crypto';
import { isSignedBy, type SigningKeys, signText } from '../crypto/signing-keys.js';
import type { Sql } from '../db/database.js';
import { hasCode, VaultError } from '../errors.js';
import type { KeyRing } from './key-ring.js';
import { Pace } from './pace.js';

/** The one secret behind seals, tokens and encrypted names, with the id of the vault it belongs to. */
export interface VaultSecret {
  vaultId: string;
  secret: Buffer;
}

/** The row of the `vault` table. */
export interface StoredSecret {
  id: string;
  masterKeyId: string;
  wrappedSecret: Buffer;
  signature: Buffer;
}

export function newVaultSecret(): VaultSecret {
  return { vaultId: randomUUID(), secret: randomBytes(32) };
}

export async function readStoredSecret(sql: Sql): Promise<StoredSecret | undefined> {
  const [row] = await sql.query<StoredSecret>('select id, master_key_id, wrapped_secret, signature from vault');
  return row;
}

export async function storeSecret(sql: Sql, vault: VaultSecret, ring: KeyRing, signing: SigningKeys): Promise<void> {
  await saveSecret(sql, await wrapSecret(vault, ring, signing));
}

/** Signed as well as wrapped: anyone can wrap a secret of their own under a public key. */
export async function wrapSecret(vault: VaultSecret, ring: KeyRing, signing: SigningKeys): Promise<StoredSecret> {
  const { masterKeyId, bytes } = await ring.wrapAndTry(vault.secret, context(vault.vaultId));
  const wrapped = { id: vault.vaultId, masterKeyId, wrappedSecret: bytes };
  return { ...wrapped, signature: await signText(statement(wrapped), signing.active) };
}

export async function saveSecret(sql: Sql, { id, masterKeyId, wrappedSecret, signature }: StoredSecret): Promise<void> {
  await sql.query(
    `insert into vault (id, master_key_id, wrapped_secret, signature) values ($1, $2, $3, $4)
     on conflict (only_row) do update set master_key_id = $2, wrapped_secret = $3, signature = $4`,
    [id, masterKeyId, wrappedSecret, signature],
  );
}

/** Every start and every command begins with this, so it waits out throttling. */
export async function unwrapSecret(stored: StoredSecret, ring: KeyRing, signing: SigningKeys): Promise<VaultSecret> {
  if (!isSignedBy(statement(stored), stored.signature, signing.trusted)) {
    throw new VaultError(
      'key_mismatch',
      'The signing key does not match the stored data. Set CRYPTGUARD_SIGNING_KEY to the key this vault was made ' +
        'with, or list that key in CRYPTGUARD_RETIRED_SIGNING_KEYS. If it was stolen, run `cryptguard keys revoke` instead. ' +
        'If the key is right, the vault table was altered.',
    );
  }
  if (!ring.has(stored.masterKeyId)) throw masterKeyMismatch(stored.masterKeyId, 'is not configured');
  try {
    const wrapped = { masterKeyId: stored.masterKeyId, bytes: stored.wrappedSecret };
    return { vaultId: stored.id, secret: await ring.at(new Pace()).unwrap(wrapped, context(stored.id)) };
  } catch (error) {
    throw hasCode(error, 'integrity_failure') ? masterKeyMismatch(stored.masterKeyId, 'is a different key now') : error;
  }
}

export function masterKeyMismatch(masterKeyId: string, problem: string): VaultError {
  return new VaultError(
    'key_mismatch',
    `The master keys do not match the stored data: ${JSON.stringify(masterKeyId)} ${problem}. ` +
      "Put the original key back in CRYPTGUARD_KEKS, or in its provider's setting.",
  );
}

function context(vaultId: string): string {
  return `cryptguard/v1/vault/${vaultId}`;
}

function statement({ id, masterKeyId, wrappedSecret }: Omit<StoredSecret, 'signature'>): string {
  return JSON.stringify([context(id), masterKeyId, wrappedSecret.toString('base64')]);
}
