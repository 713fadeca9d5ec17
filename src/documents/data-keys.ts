import type { Sql } from '../db/database.js';

/** Hops through the index from one id to the next, so the cost does not grow with the vault. */
export async function masterKeysInUse(sql: Sql): Promise<string[]> {
  const rows = await sql.query<{ id: string }>(
    `with recursive used as (
       select min(master_key_id) as id from documents
       union all
       select (select min(master_key_id) from documents where master_key_id > used.id) from used where id is not null)
     select id from used where id is not null`,
  );
  return rows.map((row) => row.id);
}
