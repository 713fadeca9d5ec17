import { randomBytes } from 'node:crypto';
import { cp, readFile } from 'node:fs/promises';
import pg from 'pg';
import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { newMasterKey, superuser, tempDir, vaultEnv } from '../support/environment.js';
import { startVault } from '../support/vault.js';
import { makeCertificate } from './support/nginx.js';
import { startPgBouncer, startPostgres } from './support/postgres.js';

const certificate = makeCertificate();
const [oldest, newest] = [await startPostgres(14), await startPostgres(18, certificate)];

async function newDatabase(server) {
  const name = `vault_${randomBytes(6).toString('hex')}`;
  await superuser(server, `create database ${name}`);
  return Object.assign(new URL(server), { pathname: name }).href;
}

/** What a start says as it fails. */
async function refusalOf(DATABASE_URL) {
  const { code, stderr } = await cli(['serve'], { env: await vaultEnv({ DATABASE_URL }) });
  expect(code).toBe(1);
  expect(stderr).not.toMatch(/^ {4}at .*node_modules/m);
  return stderr;
}

describe.each([
  ['PostgreSQL 14', 14, () => newDatabase(oldest)],
  ['PostgreSQL 18', 18, () => newDatabase(newest)],
  ['PgBouncer in session mode', 18, async () => startPgBouncer(await newDatabase(newest), { pool_mode: 'session' })],
])('%s', (_, major, newUrl) => {
  it('carries a vault through work, rotation, backup and restore', async () => {
    const { admin, parts, env, stop } = await startVault({ DATABASE_URL: await newUrl() });
    expect((await parts.db.query('show server_version'))[0].serverVersion).toMatch(new RegExp(`^${major}\\.`));
    const { id: department } = await admin.addDepartment();
    const member = await admin.addUser('team_member', { departments: [department], quotaBytes: 10_000 });
    const round = async (n) => {
      const { id } = await member.upload(`file ${n}`, { name: `${n}.txt`, departments: department });
      expect((await member.download(id).expect(200)).body.toString()).toBe(`file ${n}`);
      expect((await member.get(`/v1/documents?name=${n}.txt`).expect(200)).body.items).toMatchObject([{ id }]);
      const { body: link } = await admin.post(`/v1/documents/${id}/links`).send({ expiresInSeconds: 60 }).expect(201);
      expect((await fetch(link.url)).status).toBe(200);
      if (n % 2 === 1) await member.delete(`/v1/documents/${id}`).expect(204);
    };
    await Promise.all(Array.from({ length: 40 }, (_, n) => round(n)));
    await admin.post(`/v1/users/${member.id}/password-reset`).expect(200);
    await admin.delete(`/v1/users/${member.id}`).expect(204);
    expect(await admin.fetchText('/v1/audit/report?format=html')).toContain('The audit log is intact');

    // Twice, since the first one's lock must not outlive it.
    const backup = tempDir();
    for (const _ of [1, 2]) expect(await cli(['backup', backup], { env })).toMatchObject({ code: 0 });
    await stop();
    const rotated = { ...env, CRYPTGUARD_KEKS: `${newMasterKey('new')},${env.CRYPTGUARD_KEKS}` };
    expect((await cli(['keys', 'rotate'], { env: rotated })).stdout).toContain('20 data keys');
    const restored = { ...env, DATABASE_URL: await newUrl(), CRYPTGUARD_DATA_DIR: tempDir() };
    expect((await cli(['restore', backup], { env: restored })).stdout).toContain('\nVERIFIED. Checked 20 documents');
  });

  it('migrates a vault of format 1', async () => {
    const backup = tempDir();
    await cp('test/fixtures/vault-1/backup', backup, { recursive: true });
    const { keys } = JSON.parse(await readFile('test/fixtures/vault-1/TEST-KEYS.json'));
    const env = await vaultEnv({ ...keys, DATABASE_URL: await newUrl() });
    expect((await cli(['restore', backup], { env })).stdout).toContain('\nVERIFIED');
  });
});

it.each([
  { pool_mode: 'transaction' },
  { pool_mode: 'transaction', server_round_robin: 1 },
  { pool_mode: 'statement' },
])('PgBouncer with %j is refused at start, and left as it was', async (settings) => {
  const direct = await newDatabase(newest);
  const pooled = await startPgBouncer(direct, settings);
  const others = new pg.Pool({ connectionString: pooled });
  await Promise.all([1, 2].map(() => others.query('select pg_sleep(0.3)')));

  expect(await refusalOf(pooled)).toMatch(/DATABASE_URL .*transaction.*pool_mode = session/);
  expect(await superuser(direct, "select from pg_tables where schemaname = 'public'")).toEqual([]);
  expect((await others.query('show jit')).rows).toEqual([{ jit: 'on' }]);
  await others.end();
});

describe('a start names the setting and the fix', () => {
  it('for a private certificate', async () => {
    const url = await newDatabase(newest);
    expect(await refusalOf(`${url}?sslmode=require`)).toMatch(/Add sslrootcert=PATH.*DATABASE_URL/);
    expect(await refusalOf(`${url}?sslmode=verify-full&sslrootcert=/nowhere`)).toMatch(/no such file for sslrootcert/);
    const { parts } = await startVault({ DATABASE_URL: `${url}?sslmode=verify-full&sslrootcert=${certificate.cert}` });
    expect(await parts.db.query('select ssl from pg_stat_ssl where pid = pg_backend_pid()')).toEqual([{ ssl: true }]);
  });

  it('for a server without TLS', async () => {
    expect(await refusalOf(`${oldest}?sslmode=verify-full`)).toMatch(/offers no TLS.*DATABASE_URL/);
  });

  it('for a role that does not own the schema', async () => {
    const url = new URL(await newDatabase(newest));
    await superuser(newest, 'create role vault login');
    url.username = 'vault';
    expect(await refusalOf(url.href)).toMatch(/DATABASE_URL .*owner of the database/);

    await superuser(newest, `alter database ${url.pathname.slice(1)} owner to vault`);
    const { admin } = await startVault({ DATABASE_URL: url.href });
    await admin.download((await admin.upload()).id).expect(200);
  });
});
