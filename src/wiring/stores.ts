import { join } from 'node:path';
import type { BlobStore } from '../blobs/blob-store.js';
import { DiskStore } from '../blobs/disk/store.js';
import { badSetting } from '../config/env.js';
import type { Settings } from '../config/settings.js';
import { Database } from '../db/database.js';
import { assertOwnSessions, assertSupported, explainMigration } from '../db/diagnose.js';
import { usePostgres } from '../db/embedded/index.js';
import { migrate } from '../db/migrate.js';
import { VaultError } from '../errors.js';
import { type Host, LocalHost } from '../host.js';
import type { Logger } from '../telemetry/logger.js';
import { Closers } from './closers.js';

/** The migrated database, the blob store, and what the host keeps in memory. Opening them needs no key. */
export interface Stores {
  db: Database;
  blobs: BlobStore;
  host: Host;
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
    if (settings.database.url) await assertOwnSessions(connection, settings.database.timeoutMs);
    const db = new Database({ ...settings.database, connection }, logger);
    closers.add(() => db.close());
    await assertSupported(db);
    await check?.(db);
    await migrate(db).catch((error) => Promise.reject(explainMigration(error)));
    return { db, blobs, host: new LocalHost(), close: closers.close };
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
  const store = new (await import('../blobs/s3/store.js')).S3Store(s3);
  await store.ping().catch(async (cause: Error) => {
    await store.close();
    const fix = 'Check CRYPTGUARD_S3_BUCKET, CRYPTGUARD_S3_ENDPOINT and the AWS credentials.';
    throw new VaultError('storage_unavailable', `${cause.message} ${fix}`, { cause });
  });
  return store;
}
