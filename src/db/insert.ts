import { hasCode } from '../errors.js';
import { batched } from './batcher.js';
import { type Database, prepared, type Sql } from './database.js';
import { toJsonRecord } from './rows.js';

/** New rows by table name. A missing field becomes null. */
export type NewRows = Record<string, object[]>;

export interface Insertion {
  rows: NewRows;
  /** Runs in the same transaction, just before the rows go in, and keeps them out by failing. */
  confirm?: ((tx: Sql) => Promise<void>) | undefined;
}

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
export function groupCommit(db: Database): (insertion: Insertion) => Promise<void> {
  const tryTogether = batched<Insertion, 'inserted' | 'retry alone'>(async (insertions) => {
    try {
      await commit(db, insertions);
      return insertions.map(() => 'inserted');
    } catch (error) {
      // One caller's refusal must not fail the others. After an outage nobody knows what committed, so nobody retries.
      if (insertions.length === 1 || hasCode(error, 'database_unavailable')) throw error;
      return insertions.map(() => 'retry alone');
    }
  });
  return async (insertion) => {
    if ((await tryTogether(insertion)) === 'retry alone') await commit(db, [insertion]);
  };
}

function commit(db: Database, insertions: Insertion[]): Promise<void> {
  const merged: NewRows = {};
  for (const [table, rows] of insertions.flatMap(({ rows }) => Object.entries(rows))) {
    merged[table] ??= [];
    merged[table].push(...rows);
  }
  if (!insertions.some(({ confirm }) => confirm)) return insertAll(db, merged);
  return db.transaction(async (tx) => {
    await Promise.all(insertions.map(({ confirm }) => confirm?.(tx)));
    await insertAll(tx, merged);
  });
}
