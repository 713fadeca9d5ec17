import { MAX_NOTE_BYTES } from '../../crypto/attestation/note.js';
import { MAX_TOKEN_BYTES } from '../../crypto/attestation/timestamp.js';
import type { Checkpoint } from '../../crypto/checkpoint.js';
import type { Sql } from '../../db/database.js';
import type { Attestation } from './standing.js';

// Earlier attestations, which show how early an entry existed. Nothing that is read here has been checked.

/** Each candidate costs several signature checks, and a database writer can supply any number. */
const MAX_CANDIDATES = 8;

/** Of one checkpoint, the first attestation is kept. Later ones prove less. */
export async function keepInHistory(
  sql: Sql,
  { origin, size }: Checkpoint,
  { note, token }: Attestation,
  witnessed: boolean,
): Promise<void> {
  if (!witnessed && token === undefined) return;
  await sql.query(
    `insert into attestations (origin, size, witnessed, stamped, note, token) values ($1, $2, $3, $4, $5, $6)
     on conflict do nothing`,
    [origin, size, witnessed, token !== undefined, note, token === undefined ? null : Buffer.from(token, 'base64')],
  );
}

export interface Search {
  minSize: number;
  witnessed: boolean;
  stamped: boolean;
  order: 'asc' | 'desc';
}

export async function searchHistory(sql: Sql, head: Checkpoint, search: Search): Promise<Attestation[]> {
  const rows = await sql.query<{ note: string; token: Buffer | null }>(
    `select note, token from attestations
     where origin = $1 and size between $2 and $3 and witnessed >= $4 and stamped >= $5
       and octet_length(note) <= ${MAX_NOTE_BYTES} and coalesce(octet_length(token), 0) <= ${MAX_TOKEN_BYTES}
     order by size ${search.order} limit ${MAX_CANDIDATES}`,
    [head.origin, search.minSize, head.size, search.witnessed, search.stamped],
  );
  return rows.map(({ note, token }) => ({ note, token: token?.toString('base64') }));
}

/** After a day, the last attestation of each hour stands for the others. It covers all that they covered. */
export async function thinHistory(sql: Sql): Promise<void> {
  await sql.query(
    `delete from attestations where (origin, size, witnessed, stamped) in (
       select origin, size, witnessed, stamped from (
         select origin, size, witnessed, stamped,
                max(size) over (partition by origin, witnessed, stamped, date_trunc('hour', stored_at)) as largest
         from attestations where stored_at < now() - interval '1 day') as old
       where size < largest)`,
  );
}
