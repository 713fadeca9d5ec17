import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { logIn } from '../support/api.js';
import { cli, MAIN } from '../support/cli.js';
import { ADMIN, freshDatabase, superuser, tempDir } from '../support/environment.js';
import { startVault } from '../support/vault.js';

const { admin, url, env, sql } = await startVault();
const cwd = tempDir();
const run = (command, options) => cli(command.split(' '), { cwd, ...options });
await run(`login ${url} --email ${ADMIN.email}`, { input: ADMIN.password });
const saying = (code, words) => ({ code, stderr: expect.stringMatching(words) });
const exists = async (email) => (await sql('select from users where email = $1', [email])).length > 0;

describe('admin reset', () => {
  it('says that it made an account', async () => {
    expect(await run('admin reset admn@localhost', { env })).toMatchObject(saying(0, /Created .* admn@localhost/));
  });

  it('finds an account under another spelling, and keeps its email and name', async () => {
    await run('users add jo@bücher.example --role guest --name Jo');
    const { stdout, stderr } = await run('admin reset <JO@xn--bcher-kva.example>', { env });
    expect(stderr).toMatch(/^jo@bücher.example is an admin/);
    const jo = await logIn(url, { email: 'jo@bücher.example', password: stdout.trim() });
    expect((await jo.get('/v1/me')).body).toMatchObject({
      email: 'jo@bücher.example',
      name: 'Jo',
      role: 'master_admin',
    });
  });

  // util-linux's `script` gives a command a terminal.
  it.runIf(spawnSync('script', ['--version']).status === 0).each([
    ['no@localhost', '', 'n', false],
    ['yes@localhost', '', 'y', true],
    ['unasked@localhost', '--yes', 'n', true],
  ])('on a terminal asks before it makes %s', async (email, flag, answer, isMade) => {
    const command = `"${process.execPath}" "${MAIN}" admin reset ${email} ${flag}`;
    const child = spawn('script', ['-qec', command, '/dev/null'], { cwd, env: { ...env, PATH: process.env.PATH } });
    child.stdout.on('data', (text) => text.includes('[y/N]') && child.stdin.write(`${answer}\n`));
    const [code] = await once(child, 'close');
    expect([code, await exists(email)]).toEqual([isMade ? 0 : 1, isMade]);
  });
});

describe('an operator command in the wrong directory', () => {
  const { CRYPTGUARD_KEKS, CRYPTGUARD_SIGNING_KEY, DATABASE_URL } = env;
  it.each([
    ['backup copy', {}],
    ['keys public', {}],
    ['admin reset a@b', {}],
    ['verify', { CRYPTGUARD_KEKS, CRYPTGUARD_SIGNING_KEY }],
    ['sweep', { CRYPTGUARD_KEKS, CRYPTGUARD_SIGNING_KEY, DATABASE_URL }],
  ])('%s says where it looked, and creates nothing', async (command, env) => {
    const elsewhere = tempDir();
    const { code, stderr } = await run(command, { cwd: elsewhere, env });
    expect([code, readdirSync(elsewhere)]).toEqual([1, []]);
    expect(stderr).toContain(`${join(elsewhere, '.env')}, which does not exist`);
    expect(stderr).toContain('CRYPTGUARD_ENV_FILE');
    expect(stderr).not.toContain('cryptguard init');
  });

  it('creates no table in the wrong database', async () => {
    const DATABASE_URL = await freshDatabase();
    expect(await run('verify', { env: { ...env, DATABASE_URL } })).toMatchObject(saying(1, /no vault here/));
    expect(await superuser(DATABASE_URL, "select from pg_tables where schemaname = 'public'")).toEqual([]);
  });
});

describe('exports', async () => {
  writeFileSync(join(cwd, 'keys'), await admin.fetchText('/.well-known/jwks.json'));
  const content = Buffer.of(0x81, 0xff, 0, 0x9d);
  writeFileSync(join(cwd, 'exhibit'), content);
  const { id } = await admin.upload(content);
  writeFileSync(join(cwd, 'bundle'), await admin.fetchText(`/v1/documents/${id}/evidence`));

  it.each([
    ['q4.html', '', /^<!doctype html>/, /an HTML page.*--format log.*--proofs/],
    ['q4.JSONL', '', /^\{"/, /--format log.*--proofs/],
    ['csv.html', ' --format csv', /^\ufeffid,at,/, /a CSV file.*--format log.*--proofs/],
  ])('%s%s has its format, and verify says which it can check', async (name, flags, start, advice) => {
    await run(`audit export -o ${name}${flags}`);
    expect(readFileSync(join(cwd, name), 'utf8')).toMatch(start);
    expect(await run(`audit verify ${name} --key keys`)).toMatchObject(saying(1, advice));
  });

  it.each([
    ['evidence verify bundle exhibit', 0, /^VERIFIED/],
    ['evidence verify exhibit bundle', 1, /swapped/],
    ['evidence verify keys exhibit', 1, /a key file, not an evidence bundle/],
    ['audit verify bundle', 1, /evidence verify/],
  ])('%s exits with %i', async (command, expected, words) => {
    const { code, stdout, stderr } = await run(`${command} --key keys`);
    expect([code, stdout + stderr]).toEqual([expected, expect.stringMatching(words)]);
  });

  it('find a deleted user by email', async () => {
    const leaver = await admin.addUser('guest');
    const { id, email } = (await leaver.get('/v1/me')).body;
    await leaver.upload(content);
    await admin.delete(`/v1/users/${id}`).expect(204);
    const { stdout } = await run(`audit export --user ${email} --action document.upload --format jsonl`);
    expect(JSON.parse(stdout)).toMatchObject({ userId: id });
    expect((await run('audit export --user nobody@example.org')).code).toBe(4);
  });
});

it('users have a name that can be set, listed and removed', async () => {
  await run('users add cy@example.org --role guest --name Cy');
  await run('users set cy@example.org --name Cyrus');
  expect((await run('users')).stdout).toMatch(/cy@example.org .* Cyrus\n/);
  expect(JSON.parse((await run('users set cy@example.org --json --name ')).stdout).name).toBeNull();
});

describe('text that is not UTF-8 is refused by name', () => {
  it('in an argument', async () => {
    const script = `"$0" "$1" departments add "$(printf 'B\\374ro')"`;
    const child = spawn('sh', ['-c', script, process.execPath, MAIN], { env: { HOME: cwd } });
    const [stderr, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'close')]);
    expect({ code, stderr: stderr.join('') }).toMatchObject(saying(2, /"B.ro" is not valid UTF-8/));
  });

  it('in a password', async () => {
    const login = `login --email ${ADMIN.email}`;
    const input = Buffer.from('grün 1234567\n', 'latin1');
    expect(await run(login, { input })).toMatchObject(saying(2, /Password: .*not valid UTF-8/));
    const env = { CRYPTGUARD_PASSWORD: input.toString() };
    expect(await run(login, { env })).toMatchObject(saying(1, /CRYPTGUARD_PASSWORD is not valid UTF-8/));
  });

  it.runIf(process.platform === 'linux')('in the name of a file, while the others are uploaded', async () => {
    mkdirSync(join(cwd, 'case'));
    for (const name of ['Büro.txt', 'plain.txt']) {
      writeFileSync(Buffer.concat([Buffer.from(join(cwd, 'case/')), Buffer.from(name, 'latin1')]), 'text');
    }
    expect(await run('upload case')).toMatchObject({
      ...saying(1, /case\/B.ro.txt: Its name is not valid UTF-8/),
      stdout: expect.stringContaining('case/plain.txt'),
    });
  });
});
