import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, inject } from 'vitest';

export const ADMIN = { email: 'admin@example.org', password: 'the first admin password' };

const cleanUps = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

/** Runs after the last test of the file, latest first. */
export function atEnd(cleanUp) {
  cleanUps.push(cleanUp);
}

export function tempDir() {
  const directory = mkdtempSync(join(tmpdir(), 'cryptguard-'));
  atEnd(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

export async function filesUnder(directory) {
  const found = await readdir(directory, { recursive: true, withFileTypes: true });
  return found.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
}

/** As superuser with the triggers off: the strongest database writer there is. */
export async function superuser(url, text, values) {
  const client = new pg.Client({ connectionString: url, options: '-c session_replication_role=replica' });
  await client.connect();
  try {
    return [await client.query(text, values)].flat().at(-1).rows;
  } finally {
    await client.end();
  }
}

/** The URL of a new, empty database. */
export async function freshDatabase() {
  const [server, name] = [inject('postgresUrl'), `vault_${randomBytes(8).toString('hex')}`];
  await superuser(server, `create database ${name}`);
  atEnd(() => superuser(server, `drop database if exists ${name} with (force)`));
  return Object.assign(new URL(server), { pathname: `/${name}` }).href;
}

export function newMasterKey(id = 'test') {
  return `${id}:${randomBytes(32).toString('base64')}`;
}

export function newSigningKey() {
  return generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' });
}

/** The settings of a new vault. Pass `DATABASE_URL: undefined` for one with its own embedded database. */
export async function vaultEnv(overrides = {}) {
  return {
    CRYPTGUARD_PORT: '0',
    CRYPTGUARD_DATA_DIR: overrides.CRYPTGUARD_DATA_DIR ?? tempDir(),
    DATABASE_URL: 'DATABASE_URL' in overrides ? undefined : await freshDatabase(),
    CRYPTGUARD_KEKS: newMasterKey(),
    CRYPTGUARD_SIGNING_KEY: newSigningKey(),
    CRYPTGUARD_ADMIN_EMAIL: ADMIN.email,
    CRYPTGUARD_ADMIN_PASSWORD: ADMIN.password,
    CRYPTGUARD_SHUTDOWN_GRACE_SECONDS: '2',
    ...overrides,
  };
}
