import { systemCode } from '../errors.js';
import { prepared, type Sql } from './database.js';

const LOCK_SHARED = prepared('select pg_advisory_xact_lock_shared(hashtextextended($1, 0))');

/** Like `lock`, but many may hold it at once. Unlike a shared lock on a row, it cannot starve a waiting `lock`. */
export async function lockShared(tx: Sql, name: string): Promise<void> {
  await tx.query(LOCK_SHARED, [`cryptguard/${name}`]);
}

/** Whether PostgreSQL rolled the transaction back to end a deadlock. */
export function isDeadlock(error: unknown): boolean {
  return error instanceof Error && systemCode(error.cause) === '40P01';
}
