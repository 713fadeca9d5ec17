import type { Knex } from 'knex';
import type pg from 'pg';
import { commandLogger, loadSettings } from './src/cli/operator.js';
import { MIGRATIONS } from './src/db/migrate.js';
import { setUpSession } from './src/db/session.js';
import { locateDatabase } from './src/wiring/stores.js';

/** For Knex's own command line. It finds the database as the server does, and starts the embedded one if need be. */
export default async function config(): Promise<Knex.Config> {
  const settings = loadSettings();
  const { connection } = await locateDatabase(settings, commandLogger(settings));
  const afterCreate = (client: pg.Client, done: (error?: unknown) => void) => {
    setUpSession(client, settings.database.timeoutMs).then(
      () => done(),
      (error) => client.end().finally(() => done(error)),
    );
  };
  return {
    client: 'pg',
    connection,
    pool: { afterCreate },
    migrations: MIGRATIONS,
    seeds: { directory: 'seeds', loadExtensions: ['.js'] },
  };
}
