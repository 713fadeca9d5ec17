import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { usePostgres } from '../../dist/src/db/embedded/index.js';
import { createLogger } from '../../dist/src/telemetry/logger.js';

/** One PostgreSQL server for the whole run: the one CRYPTGUARD_TEST_DATABASE_URL names, or else an embedded one. */
export default async function setup({ provide }) {
  if (process.env.CRYPTGUARD_TEST_DATABASE_URL) return provide('postgresUrl', process.env.CRYPTGUARD_TEST_DATABASE_URL);

  const directory = await mkdtemp(join(tmpdir(), 'cryptguard-postgres-'));
  const { connection, release } = await usePostgres(join(directory, 'postgres'), createLogger('silent'));
  const { user, host, port } = connection;
  provide('postgresUrl', `postgres://${user}@localhost:${port}/postgres?host=${encodeURIComponent(host)}`);
  return async () => {
    await release();
    await rm(directory, { recursive: true });
  };
}
