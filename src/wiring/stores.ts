import { join } from 'node:path';
import type { BlobStore } from '../blobs/blob-store.js';
import { DiskStore } from '../blobs/disk.js';
import { badSetting } from '../config/env.js';
import type { Settings } from '../config/settings.js';
import { Database } from '../db/database.js';
import { usePostgres } from '../db/embedded/index.js';
import { migrate } from '../db/migrate.js';
import { systemCode, VaultError } from '../errors.js';
import type { Logger } from '../telemetry/logger.js';
import { Closers } from './closers.js';

/** The migrated database and the blob store. Opening them needs no key. */
export interface Stores {
  db: Database;
  blobs: BlobStore;
  close(): Promise<void>;
}

/** `check` sees the database before anything is written to it. */
export function openStores(
  settings: Settings,
  logger: Logger,
  check?: (db: Database) => Promise<void>,
): Promise<Stores> {
  return Closers.opening(async (closers) => {
    const blobs = await openBlobStore(settings);
    closers.add(() => blobs.close());

    const { connection, release } = await locateDatabase(settings, logger);
    closers.add(release);
    const db = new Database({ ...settings.database, connection }, logger);
    closers.add(() => db.close());
    await assertSupported(db);
    await check?.(db);
    await migrate(db);
    return { db, blobs, close: closers.close };
  });
}

export async function locateDatabase({ database, dataDir }: Settings, logger: Logger) {
  if (database.url) return { connection: { connectionString: database.url }, release: async () => {} };
  return usePostgres(join(dataDir, 'postgres'), logger);
}

export async function openBlobStore({ s3, dataDir }: Pick<Settings, 's3' | 'dataDir'>): Promise<BlobStore> {
  if (!s3) {
    return DiskStore.open(join(dataDir, 'blobs')).catch((error: Error) => {
      throw badSetting('CRYPTGUARD_DATA_DIR', `must be a directory that this user may write to. ${error.message}`);
    });
  }
  const store = new (await import('../blobs/s3.js')).S3Store(s3);
  await store.ping().catch(async (cause: Error) => {
    await store.close();
    const fix = 'Check CRYPTGUARD_S3_BUCKET, CRYPTGUARD_S3_ENDPOINT and the AWS credentials.';
    throw new VaultError('storage_unavailable', `${cause.message} ${fix}`, { cause });
  });
  return store;
}

const CONNECTION_PROBLEMS: Record<string, string> = {
  '28P01': 'the password is wrong',
  '28000': 'the user is not allowed in',
  '3D000': 'the database does not exist; create it',
  ECONNREFUSED: 'nothing listens there',
  ENOTFOUND: 'the host is unknown',
};

async function assertSupported(db: Database): Promise<void> {
  const [server] = await db
    .query<{ version: number; encoding: string }>(
      `select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding`,
    )
    .catch((error: Error) => {
      const code = systemCode(error.cause) ?? 'no answer';
      const problem = `PostgreSQL cannot be reached: ${CONNECTION_PROBLEMS[code] ?? code}. Check DATABASE_URL.`;
      throw new VaultError('database_unavailable', problem, { cause: error });
    });
  if (!server || server.version < 140_000) throw badSetting('DATABASE_URL', 'must point at PostgreSQL 14 or later.');
  if (!['UTF8', 'SQL_ASCII'].includes(server.encoding)) {
    throw badSetting('DATABASE_URL', `points at a ${server.encoding} database. Create one with ENCODING 'UTF8'.`);
  }
}
