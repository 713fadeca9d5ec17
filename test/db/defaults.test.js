import { describe, expect, it } from 'vitest';
import { logIn } from '../support/api.js';
import { cli, startServer } from '../support/cli.js';
import { freshDatabase, superuser, tempDir, vaultEnv } from '../support/environment.js';
import { startVault } from '../support/vault.js';

const HOSTILE = {
  datestyle: 'German',
  timezone: 'Asia/Kathmandu',
  intervalstyle: 'sql_standard',
  bytea_output: 'escape',
  client_encoding: 'LATIN1',
  standard_conforming_strings: 'off',
  array_nulls: 'off',
  transform_null_equals: 'on',
  quote_all_identifiers: 'on',
  extra_float_digits: '-15',
  row_security: 'off',
  exit_on_error: 'on',
  default_transaction_isolation: 'serializable',
  default_transaction_read_only: 'on',
  default_transaction_deferrable: 'on',
  statement_timeout: '1s',
  lock_timeout: '1ms',
  idle_session_timeout: '1s',
  transaction_timeout: '1s',
  session_replication_role: 'replica',
  synchronous_commit: 'off',
  search_path: 'nowhere',
};

/** Sets defaults as an operator would. Resolves with the names of those that this server has. */
async function setDefaults(url, settings, target = 'database') {
  const known = await superuser(url, 'select lower(name) as name from pg_settings');
  const names = Object.keys(settings).filter((wanted) => known.some(({ name }) => name === wanted));
  const database = new URL(url).pathname.slice(1);
  const whose = target === 'role' ? `role current_user in database ${database}` : `database ${database}`;
  await superuser(url, names.map((name) => `alter ${whose} set ${name} = '${settings[name]}'`).join(';'));
  return names;
}

/** Times, bytes, text and concurrent commits, there and back. Resolves with a document that holds "content". */
async function work(admin) {
  const retainUntil = '2040-02-03T04:05:06.789Z';
  const { id: department } = await admin.addDepartment('名 \\ Büro');
  await admin.post('/v1/departments').send({ name: '名 \\ Büro' }).expect(409);
  const member = await admin.addUser('team_member', { departments: [department], quotaBytes: 1000 });
  await Promise.all(Array.from({ length: 4 }, () => member.upload()));
  const { id } = await admin.upload('content', { retainUntil, departments: department });
  expect((await member.get(`/v1/documents/${id}`).expect(200)).body.retainUntil).toBe(retainUntil);
  const { body: link } = await admin.post(`/v1/documents/${id}/links`).send({ expiresInSeconds: 600 }).expect(201);
  expect(await (await fetch(link.url)).text()).toBe('content');
  const [{ at }] = await admin.events({ action: 'link.create' });
  expect(Math.abs(Date.parse(at) - Date.parse(link.createdAt))).toBeLessThan(60_000);
  return id;
}

describe("the vault works whatever the database's defaults", () => {
  it.each([
    ['datestyle', 'database'],
    ['datestyle', 'role'],
    ['bytea_output', 'database'],
    ['default_transaction_isolation', 'database'],
    ['default_transaction_read_only', 'role'],
  ])('with %s set for the %s', async (name, target) => {
    const env = await vaultEnv();
    await setDefaults(env.DATABASE_URL, { [name]: HOSTILE[name] }, target);
    const vault = await startVault(env);
    await work(vault.admin);
    await vault.stop();
  });

  it('with all of them at once: none reaches its connections', async () => {
    const env = await vaultEnv();
    const names = await setDefaults(env.DATABASE_URL, HOSTILE);
    const { parts, stop } = await startVault(env);
    const inherited = await parts.db.query(
      "select name from pg_settings where lower(name) = any($1) and source = 'database'",
      [names],
    );
    expect(inherited).toEqual([]);
    await parts.db.transaction((tx) => tx.query('select pg_sleep(1.1)'));
    await stop();
  });

  it('with all of them and odd time zones on the node: it migrates, serves, backs up and restores', async () => {
    const [env, backup] = [await vaultEnv({ TZ: 'Pacific/Chatham' }), tempDir()];
    await setDefaults(env.DATABASE_URL, HOSTILE);
    const server = await startServer(env);
    const id = await work(await logIn(server.url));
    expect(await cli(['backup', backup], { env })).toMatchObject({ code: 0 });
    await server.stop();

    const stores = { DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    const target = { ...env, ...stores, TZ: 'America/St_Johns' };
    await setDefaults(target.DATABASE_URL, HOSTILE, 'role');
    expect(await cli(['restore', backup], { env: target })).toMatchObject({ code: 0 });
    expect(await cli(['verify'], { env: target })).toMatchObject({ code: 0 });
    expect(`${(await (await startVault(target)).admin.download(id)).body}`).toBe('content');
  });
});

describe('a vault keeps its schema', () => {
  it.each([
    ['vault', 'vault'],
    ['vault', 'other, vault'],
    ['public', 'other'],
  ])('made in %s, when the search path becomes %s', async (schema, path) => {
    const env = await vaultEnv();
    const setPath = (to) =>
      superuser(
        env.DATABASE_URL,
        `alter database ${new URL(env.DATABASE_URL).pathname.slice(1)} set search_path = ${to}`,
      );
    await superuser(env.DATABASE_URL, 'create schema vault; create schema other');
    await setPath(schema);
    const first = await startVault(env);
    const { id } = await first.admin.upload('content');
    await first.stop();

    await setPath(path);
    const second = await startVault(env);
    expect(`${(await second.admin.download(id)).body}`).toBe('content');
    const homes = await second.sql("select schemaname from pg_tables where tablename = 'documents'");
    expect(homes).toEqual([{ schemaname: schema }]);
    await second.stop();
  });
});
