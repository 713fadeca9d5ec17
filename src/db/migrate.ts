import { fileURLToPath } from 'node:url';
import type { Knex } from 'knex';
import type { Database, Sql } from './database.js';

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

/** The name of the newest migration that has run. Names sort in the order they run. */
export async function schemaLevel(sql: Sql): Promise<string> {
  const [newest] = await sql.query<{ name: string }>('select max(name) as name from knex_migrations');
  return newest?.name ?? '';
}

/** Takes an empty database back to an earlier schema, so that rows from an earlier release fit it. */
export async function migrateBackTo(db: Database, level: string): Promise<void> {
  while ((await schemaLevel(db)) > level) await db.knex.migrate.down(MIGRATIONS);
}
