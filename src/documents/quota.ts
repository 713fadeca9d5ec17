import type { Principal } from '../access/principals.js';
import type { Sql } from '../db/database.js';
import { VaultError } from '../errors.js';

/** Plaintext bytes in the user's own uploads that are not erased. */
export async function usedBytes(sql: Sql, userId: string): Promise<number> {
  const [row] = await sql.query<{ used: number }>(
    'select coalesce(sum(size), 0)::bigint as used from documents where owner_id = $1 and erased_at is null',
    [userId],
  );
  return row?.used ?? 0;
}

export async function remainingQuota(sql: Sql, { userId, quotaBytes }: Principal): Promise<number> {
  return quotaBytes === null ? Number.POSITIVE_INFINITY : Math.max(0, quotaBytes - (await usedBytes(sql, userId)));
}

export function quotaExceeded(remaining: number): VaultError {
  return new VaultError('quota_exceeded', `The upload is larger than the ${remaining} bytes left of your quota.`);
}
