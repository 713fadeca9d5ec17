import { hasCode } from '../errors.js';
import { batched } from './batcher.js';
import { prepared, type Sql } from './database.js';
import { toJsonRecord } from './rows.js';

/** New rows by table name. A missing field becomes null. */
export type NewRows = Record<string, object[]>;

/** One statement, so all rows go in or none. */
export async function insertAll(sql: Sql, rows: NewRows): Promise<void> {
  const tables = Object.keys(rows).sort();
  if (tables.length === 0) return;
  const inserts = tables.map(
    (table, n) => `t${n} as (insert into ${table} select * from json_populate_recordset(null::${table}, $${n + 1}))`,
  );
  const values = tables.map((table) => JSON.stringify(rows[table]?.map(toJsonRecord)));
  await sql.query(prepared(`with ${inserts.join(', ')} select`), values);
}

/** Like `insertAll`, but concurrent callers share a commit, and with it one wait for the disk. */
export function groupCommit(db: Sql): (rows: NewRows) => Promise<void> {
  const insertTogether = batched<NewRows, 'inserted' | 'retry alone'>(async (groups) => {
    const merged: NewRows = {};
    for (const [table, rows] of groups.flatMap((group) => Object.entries(group))) {
      merged[table] ??= [];
      merged[table].push(...rows);
    }
    try {
      await insertAll(db, merged);
      return groups.map(() => 'inserted');
    } catch (error) {
      // One caller's bad row must not fail the others. After an outage nobody knows what committed, so nobody retries.
      if (groups.length === 1 || hasCode(error, 'database_unavailable')) throw error;
      return groups.map(() => 'retry alone');
    }
  });
  return async (rows) => {
    if ((await insertTogether(rows)) === 'retry alone') await insertAll(db, rows);
  };
}
