import { namesOf } from '../access/accounts/former-names.js';
import { FIRST_ID, type Page, type PageRequest, toPage } from '../db/page.js';
import type { DocumentContext } from './context.js';

export interface Usage {
  id: string;
  email: string | null;
  name: string | null;
  /** The account has been deleted, and nobody has taken its documents over yet. */
  removed: boolean;
  usedBytes: number;
}

// The same sum as `usedBytes` in quota.ts, for everyone at once.
const USE = `
  select id, sum(bytes)::bigint as used_bytes from (
    select user_id as id, bytes from quota_use where bytes > 0 or empty_files > 0
    union all
    select owner_id, staged from uploads where not finished and expires_at > $3) as parts
  where id > $1 group by id order by id limit $2`;

/** Everyone who stores anything, whether or not they still have an account. */
export async function listUsage(vault: DocumentContext, { cursor, limit }: PageRequest): Promise<Page<Usage>> {
  const now = new Date();
  const rows = await vault.db.query<Pick<Usage, 'id' | 'usedBytes'>>(USE, [cursor ?? FIRST_ID, limit + 1, now]);
  const nameAt = await namesOf(
    vault,
    rows.map(({ id }) => id),
  );
  const usage = rows.map(({ id, usedBytes }) => {
    const { email = null, name = null, removed = true } = nameAt(id, now) ?? {};
    return { id, email, name, removed, usedBytes };
  });
  return toPage(usage, limit);
}
