import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, stat, symlink, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { logIn, PASSWORD } from '../support/api.js';
import { cli, MAIN } from '../support/cli.js';
import { ADMIN, filesUnder, tempDir } from '../support/environment.js';
import { samplePdf } from '../support/markable-files.js';
import { flipByte } from '../support/tamper.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { admin, url } = vault;
const HOME = tempDir();
const login = await cli(['login', url, '--email', ADMIN.email], { env: { HOME }, input: `${ADMIN.password}\n` });
const run = (args, options) => cli(args, { ...options, env: { HOME, ...options?.env } });
const json = async (args, options) => JSON.parse((await run([...args, '--json'], options)).stdout);

async function folderWith(files) {
  const root = tempDir();
  for (const [path, content] of Object.entries(files)) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), content);
  }
  return root;
}

async function contentsOf(root) {
  const read = async (path) => [relative(root, path), await readFile(path, 'latin1')];
  return Object.fromEntries(await Promise.all((await filesUnder(root)).map(read)));
}

describe('login', () => {
  it('keeps a private token, and no password', async () => {
    const path = join(HOME, '.config', 'cryptguard', 'credentials.json');
    expect([login.code, (await stat(path)).mode & 0o777]).toEqual([0, 0o600]);
    expect(await readFile(path, 'utf8')).not.toContain(ADMIN.password);
  });

  it('lists its sessions, and ends the others', async () => {
    const member = await admin.addUser('team_member');
    const account = { email: member.email, password: PASSWORD };
    const [other, own] = [await logIn(url, account), await logIn(url, account)];
    const as = { env: { CRYPTGUARD_URL: url, CRYPTGUARD_TOKEN: own.token } };
    const sessions = await json(['sessions'], as);
    expect(sessions.map(({ current }) => current)).toEqual([false, false, true]);

    expect((await run(['sessions', 'end', sessions[0].id], as)).code).toBe(0);
    await member.get('/v1/me').expect(401);
    expect((await run(['sessions', 'end-others'], as)).stderr).toMatch('Sessions ended: 1');
    await other.get('/v1/me').expect(401);
    await own.get('/v1/me').expect(200);
  });

  it('never sends that token to another vault', async () => {
    const other = await startVault();
    const before = (await other.admin.events({ outcome: 'denied' })).length;
    expect(await run(['ls'], { env: { CRYPTGUARD_URL: other.url } })).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('cryptguard login'),
    });
    expect(await other.admin.events({ outcome: 'denied' })).toHaveLength(before);
  });

  it('takes no password as an argument', async () => {
    expect((await cli(['login', url, '--password', 'x'])).code).toBe(2);
    expect((await cli(['login', url, '--email', ADMIN.email], { input: 'wrong\n' })).code).toBe(3);
  });

  it('hides a typed password, and shows a progress bar on a terminal', async () => {
    const cwd = await folderWith({ big: randomBytes(5_000_000) });
    const command = `"$NODE" "$MAIN" login ${url} --email ${ADMIN.email} && "$NODE" "$MAIN" upload big`;
    const env = { PATH: process.env.PATH, HOME: cwd, NODE: process.execPath, MAIN, TERM: 'xterm' };
    const flags =
      process.platform === 'darwin' ? ['-q', '/dev/null', 'sh', '-c', command] : ['-qec', command, '/dev/null'];
    const terminal = promisify(execFile)('script', flags, { cwd, env });
    terminal.child.stdout.on(
      'data',
      (text) => text.includes('Password:') && terminal.child.stdin.write(`${ADMIN.password}\r`),
    );
    const { stdout } = await terminal;
    expect(stdout).toMatch(/Logged in.*big \[[=-]+\] +\d+%/s);
    expect(stdout).not.toContain(ADMIN.password);
  });
});

describe('upload and download', () => {
  it('round-trip a folder, leaving out links', async () => {
    const cwd = await folderWith({
      'case/a.txt': 'a',
      'case/empty': '',
      'case/sub/a.txt': 'other a',
      'case/sub/Résumé "名".bin': randomBytes(600_000),
    });
    const expected = await contentsOf(cwd);
    await symlink(join(HOME, '.config'), join(cwd, 'case', 'link'));
    expect(await run(['upload', 'case'], { cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('link: skipped'),
    });

    const out = tempDir();
    expect((await run(['download', '--folder', 'case', '-o', out])).code).toBe(0);
    expect(await contentsOf(out)).toEqual(expected);
    expect(await json(['ls', '--folder', 'case/sub', '--name', 'A.TXT'])).toMatchObject([
      { size: 7, contentType: 'text/plain' },
    ]);
    expect((await run(['download', 'a.txt'])).stderr).toContain('2 documents fit');
    expect((await run(['download', 'case/sub/a.txt', '-o', '-'])).stdout).toBe('other a');
  });

  it('take standard input', async () => {
    expect((await run(['upload', '-'], { input: 'x' })).code).toBe(2);
    const [{ id }] = await json(['upload', '-', '--name', 'piped', '--metadata', '{"a":1}'], { input: 'from a pipe' });
    expect((await admin.download(id)).body.toString()).toBe('from a pipe');
  });

  it('overwrite only when told to', async () => {
    const [{ id }, cwd] = [await admin.upload('new', { name: 'kept.txt' }), await folderWith({ 'kept.txt': 'old' })];
    const outcomeOf = async (...flags) => [
      (await run(['download', id, ...flags], { cwd })).code,
      await contentsOf(cwd),
    ];
    expect(await outcomeOf()).toEqual([1, { 'kept.txt': 'old' }]);
    expect(await outcomeOf('--skip-existing')).toEqual([0, { 'kept.txt': 'old' }]);
    expect(await outcomeOf('--force')).toEqual([0, { 'kept.txt': 'new' }]);
  });

  it('never write outside the target, and lose no document to a shared name', async () => {
    const user = await admin.addUser('team_member');
    const [root, elsewhere] = [await folderWith({ 'target/.keep': '' }), tempDir()];
    await symlink(elsewhere, join(root, 'target', 'link'));
    for (const folder of ['..', '../../up', elsewhere, 'a\\..\\..', 'link', 'same', 'same']) {
      await user.upload(folder, { name: 'x', metadata: JSON.stringify({ folder }) });
    }
    await user.upload('long', { name: `${'名'.repeat(200)}.txt` });
    const { code, stderr } = await run(['download', '--all', '-o', join(root, 'target')], {
      env: { CRYPTGUARD_TOKEN: user.token },
    });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^link\/x: A link or a file/)]);
    expect([await readdir(root), await readdir(elsewhere)]).toEqual([['target'], []]);
    expect(await filesUnder(root)).toHaveLength(8);
  });

  it('leave nothing of a tampered document', async () => {
    const [{ id }, cwd] = [await admin.upload(), tempDir()];
    await flipByte(vault.blobPath(id));
    expect([(await run(['download', id], { cwd })).code, await readdir(cwd)]).toEqual([5, []]);
  });
});

describe('the other commands', () => {
  it('manage users, shares, links and keys', async () => {
    await run(['departments', 'add', 'Legal']);
    const first = (await run(['users', 'add', 'ann@example.org', '--role', 'guest', '--department', 'legal'])).stdout;
    expect(await json(['users', 'set', 'ann@example.org', '--role', 'team_member'])).toMatchObject({
      role: 'team_member',
      departments: [{ name: 'Legal' }],
    });
    const ann = { env: { HOME: tempDir(), CRYPTGUARD_URL: url } };
    expect((await run(['login'], { ...ann, input: `ann@example.org\n${first}` })).stderr).toContain('passwd');
    expect((await run(['passwd'], { ...ann, input: `${first}her own password\n` })).code).toBe(0);

    const { id } = await admin.upload('for Ann', { name: 'brief.txt' });
    expect((await run(['download', id], ann)).code).toBe(4);
    await run(['share', 'brief.txt', 'Legal']);
    expect((await run(['download', id, '-o', '-'], ann)).stdout).toBe('for Ann');
    expect((await run(['rm', id], ann)).code).toBe(3);

    const link = await run(['link', id, '--expires', '5m', '--max-downloads', '1', '--ask-password'], {
      input: 'sesame\n',
    });
    await vault.nobody.get(new URL(link.stdout).pathname).auth('', 'sesame').expect(200, 'for Ann');
    expect(await json(['link', id, '--list'])).toMatchObject([{ downloads: 1, hasPassword: true }]);

    const key = (await run(['api-keys', 'add', 'reader', '--permission', 'documents:read'], ann)).stdout;
    expect((await run(['logout'], ann)).code).toBe(0);
    expect(await json(['login', '--with-token'], { ...ann, input: key })).toMatchObject({
      permissions: ['documents:read'],
    });
    expect(await json(['rm', id])).toEqual({ erased: [id] });
    await run(['users', 'set', 'ann@example.org', '--disable']);
    expect((await run(['users'])).stdout).toMatch(/ann@example.org +team_member +disabled +Legal/);
  });

  it('import users, with errors by row', async () => {
    const cwd = await folderWith({ bad: 'email;role\nb@example.org;king', good: 'email;role\nb@example.org;guest' });
    expect(await run(['users', 'import', 'bad'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^Row 2: /),
    });
    expect((await json(['users', 'import', 'good', '--dry-run'], { cwd })).users).toMatchObject([{ id: null }]);
    expect((await json(['users', 'import', 'good'], { cwd })).users[0].password).toHaveLength(20);
  });

  it('export what the offline verifiers read', async () => {
    const cwd = await folderWith({ key: await admin.fetchText('/.well-known/jwks.json'), exhibit: 'exhibit A' });
    const commands = [
      'upload exhibit',
      'audit export --format log -o log',
      'audit verify log --checkpoint log.checkpoint --key key',
      'audit export --format jsonl --proofs --document exhibit -o report',
      'audit verify report --key key',
      'evidence export exhibit -o bundle',
      'evidence verify bundle exhibit --key key',
    ];
    for (const command of commands) expect(await run(command.split(' '), { cwd }), command).toMatchObject({ code: 0 });
    expect((await run(['audit', 'export', '--user', ADMIN.email])).stdout).toContain(',exhibit,');
  });

  it('trace a leak', async () => {
    const cwd = await folderWith({ 'original.pdf': await samplePdf() });
    await run(['upload', 'original.pdf', '--watermark'], { cwd });
    await run(['download', 'original.pdf', '-o', 'leak'], { cwd });
    expect((await run(['trace', 'leak'], { cwd })).stdout).toContain(`Downloaded by ${ADMIN.email}`);
    expect((await run(['trace', 'original.pdf'], { cwd })).code).toBe(4);
  });

  it('keep a name from steering the terminal', async () => {
    const { id } = await admin.upload();
    await admin.patch(`/v1/documents/${id}`).send({ name: '\x1b[2Jgone\u202e' }).expect(200);
    expect((await run(['ls', '--limit', '1'])).stdout).toContain('\ufffd[2Jgone\ufffd');
  });

  it('say so when the vault is away', async () => {
    const away = await startVault();
    await away.stop();
    const env = { CRYPTGUARD_URL: away.url, CRYPTGUARD_TOKEN: away.admin.token };
    expect(await run(['ls'], { env })).toMatchObject({ code: 6, stderr: expect.stringContaining('ECONNREFUSED') });
  });
});
