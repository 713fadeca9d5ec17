import { fileURLToPath } from 'node:url';
import type { Knex } from 'knex';
import type { Database } from './database.js';

export const MIGRATIONS: Knex.MigratorConfig = {
  directory: fileURLToPath(new URL('../../migrations', import.meta.url)),
  extension: 'js',
  loadExtensions: ['.js'],
};

/** Knex's own lock is a row that a crash leaves set and a second node fails on, so nodes take turns under ours. */
export async function migrate(db: Database): Promise<void> {
  await db.knex.transaction(async (trx) => {
    await trx.raw(`select pg_advisory_xact_lock(hashtextextended('cryptguard/migrate', 0))`);
    await trx.migrate.latest(MIGRATIONS);
  });
}
