import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile, rename, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { withEnvFile } from '../../src/config/env-file.js';
import { parseSettings } from '../../src/config/settings.js';
import { logIn } from '../support/api.js';
import { cli, startServer } from '../support/cli.js';
import { freshDatabase, newMasterKey, newSigningKey, superuser, tempDir, vaultEnv } from '../support/environment.js';
import { startVault } from '../support/vault.js';

const run = promisify(execFile);
const ANY_PORT = { CRYPTGUARD_PORT: '0' };

describe('a first start with no settings', () => {
  it('makes keys and an admin once, prints lines that work, and comes back after kill -9', async () => {
    const cwd = tempDir();
    const first = await startServer(ANY_PORT, { cwd });
    await expect.poll(() => first.stderr).toContain('/content');
    expect(first.stderr).toContain('BACK UP THIS FILE');
    expect((await stat(join(cwd, '.env'))).mode & 0o777).toBe(0o600);
    const pasted = first.stderr.split('in another terminal:')[1];
    expect((await run('bash', ['-ec', pasted], { env: { PATH: process.env.PATH } })).stdout).toBe('Hello, vault\n');

    const [, email, password] = /email: +(\S+)\n +password: (\S+)/.exec(first.stderr);
    expect(first.stdout).not.toContain(password);
    await first.stop('SIGKILL');
    const second = await startServer(ANY_PORT, { cwd });
    const admin = await logIn(second.url, { email, password });
    expect((await admin.get('/v1/documents')).body.items).toMatchObject([{ name: 'hello.txt' }]);
    expect((await second.stop()).stderr).not.toMatch(/password|BACK UP/);

    await rename(join(cwd, '.env'), join(cwd, 'lost'));
    for (const command of ['serve', 'init']) {
      expect(await cli([command], { cwd, env: ANY_PORT })).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('already holds data'),
      });
    }
    expect(existsSync(join(cwd, '.env'))).toBe(false);
  });

  it('in production waits for init', async () => {
    const [cwd, env] = [tempDir(), { ...ANY_PORT, NODE_ENV: 'production', DATABASE_URL: await freshDatabase() }];
    expect(await cli(['serve'], { cwd, env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('cryptguard init'),
    });
    expect(existsSync(join(cwd, '.env'))).toBe(false);
    expect((await cli(['init'], { cwd, env })).code).toBe(0);
    const keys = await readFile(join(cwd, '.env'), 'utf8');
    expect((await cli(['init'], { cwd, env })).stderr).toContain('Nothing was changed');
    expect((await fetch(`${(await startServer(env, { cwd })).url}/readyz`)).status).toBe(200);
    expect(await readFile(join(cwd, '.env'), 'utf8')).toBe(keys);
  });
});

describe('a bad setting names its variable', () => {
  it.each([
    ['CRYPTGUARD_MAX_FILE_BYTES', '1.5'],
    ['CRYPTGUARD_MAX_FILE_BYTES', '-1'],
    ['CRYPTGUARD_MAX_FILE_BYTES', '1GB'],
    ['CRYPTGUARD_PORT', '70000'],
    ['CRYPTGUARD_KEKS', 'k1:tooshort'],
    ['CRYPTGUARD_SIGNING_KEY', 'not a key'],
    ['CRYPTGUARD_TRUST_PROXY', 'true'],
    ['CRYPTGUARD_TLS_CERT_FILE', 'no-such-file'],
    ['CRYPTGUARD_LOG_LEVEL', 'loud'],
    ['DATABASE_URL', 'mysql://user:hunter2@localhost/db'],
  ])('%s=%s', (name, value) => {
    const parse = () => parseSettings({ [name]: value });
    expect(parse).toThrow(name);
    expect(parse).not.toThrow(value);
  });

  it('when it shows only at the start', async () => {
    const { env, url } = await startVault();
    const cases = {
      CRYPTGUARD_KEKS: newMasterKey(),
      CRYPTGUARD_SIGNING_KEY: newSigningKey(),
      CRYPTGUARD_PORT: new URL(url).port,
      DATABASE_URL: env.DATABASE_URL.replace('vault_', 'absent_'),
    };
    for (const [name, value] of Object.entries(cases)) {
      expect(await cli(['serve'], { env: { ...env, [name]: value } })).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(name),
      });
    }
  });
});

describe('a .env file works', () => {
  const [key, pem] = [newMasterKey(), newSigningKey()];
  const plain = `CRYPTGUARD_KEKS=${key}\nCRYPTGUARD_SIGNING_KEY="${pem}"\nCRYPTGUARD_PORT=99\n`;

  it.each([
    ['with CRLF', plain.replaceAll('\n', '\r\n')],
    ['with a BOM', `\ufeff${plain}`],
    ['in UTF-16', Buffer.from(`\ufeff${plain}`, 'utf16le')],
    [
      'with quotes and export',
      `export CRYPTGUARD_KEKS='${key}'\nCRYPTGUARD_SIGNING_KEY='${pem.replaceAll('\n', '\\n')}'\nCRYPTGUARD_PORT = "99" # port`,
    ],
  ])('%s', async (_, content) => {
    const path = join(tempDir(), '.env');
    await writeFile(path, content);
    const { masterKeys, signing, http } = parseSettings(withEnvFile({ CRYPTGUARD_ENV_FILE: path }));
    expect(`test:${masterKeys[0].key.export().toString('base64')}`).toBe(key);
    expect([signing.privateKey.export({ type: 'pkcs8', format: 'pem' }), http.port]).toEqual([pem, 99]);
  });
});

it("Knex's own command line migrates, rolls back and seeds", async () => {
  const env = { ...(await vaultEnv()), PATH: process.env.PATH, CRYPTGUARD_ENV_FILE: join(tempDir(), '.env') };
  const knex = (...args) => run(process.execPath, ['node_modules/knex/bin/cli.js', ...args], { env });
  await knex('migrate:latest');
  await knex('migrate:rollback', '--all');
  expect(await superuser(env.DATABASE_URL, "select to_regclass('users') as users")).toEqual([{ users: null }]);
  await knex('migrate:latest');
  await knex('seed:run');
  expect(await superuser(env.DATABASE_URL, 'select from roles')).toHaveLength(4);
  await (await startVault(env)).admin.get('/v1/users').expect(200);
});

it('the demo shows what it promises', async () => {
  const { stdout } = await run(process.execPath, ['examples/demo.js'], { env: { PATH: process.env.PATH } });
  expect(stdout).toMatch(/201.*200.*403 forbidden.*500 integrity_failure.*document\.download +denied.*VERIFIED/s);
});
