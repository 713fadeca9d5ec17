import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { envFilePath } from '../config/env-file.js';
import type { Settings } from '../config/settings.js';
import { VaultError } from '../errors.js';
import { missingKeys } from '../wiring/first-keys.js';

/** Comes before anything is opened, since opening a store makes its folders. */
export function assertVaultIsHere(settings: Settings): void {
  const { database, s3, dataDir } = settings;
  if (!database.url && !existsSync(join(dataDir, 'postgres'))) {
    throw noVaultHere(`DATABASE_URL is not set, and ${dataDir} holds no database.`);
  }
  if (!s3 && !existsSync(join(dataDir, 'blobs'))) {
    throw noVaultHere(`CRYPTGUARD_S3_BUCKET is not set, and ${dataDir} holds no blobs.`);
  }
  const missing = missingKeys(settings);
  if (missing.length > 0) throw keysNotFound(missing);
}

export function keysNotFound(names: string[]): VaultError {
  return new VaultError('invalid_setting', `${names.join(' and ')} cannot be found. ${whereItLooked()}`);
}

export function noVaultHere(finding: string): VaultError {
  return new VaultError('not_found', `There is no vault here. ${finding} ${whereItLooked()}`);
}

function whereItLooked(): string {
  const path = envFilePath(process.env);
  return (
    `Settings were looked for in the environment and in ${path}${existsSync(path) ? '' : ', which does not exist'}. ` +
    "Run this command in the server's working directory, or name the vault with CRYPTGUARD_ENV_FILE and " +
    'CRYPTGUARD_DATA_DIR, and DATABASE_URL if it has one.'
  );
}
