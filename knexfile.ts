import type { Knex } from 'knex';
import { commandLogger, loadSettings } from './src/cli/operator.js';
import { MIGRATIONS } from './src/db/migrate.js';
import { sessionSetup } from './src/db/session.js';
import { locateDatabase } from './src/wiring/stores.js';

/** For Knex's own command line. It finds the database as the server does, and starts the embedded one if need be. */
export default async function config(): Promise<Knex.Config> {
  const settings = loadSettings();
  const { connection } = await locateDatabase(settings, commandLogger(settings));
  return {
    client: 'pg',
    connection,
    pool: { afterCreate: sessionSetup(settings.database.timeoutMs) },
    migrations: MIGRATIONS,
    seeds: { directory: 'seeds', loadExtensions: ['.js'] },
  };
}
