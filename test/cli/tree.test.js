import { mkdir, readdir, readFile, stat, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { Client } from '../../src/client/index.js';
import { wholeZip } from '../../src/client/zip.js';
import { cli } from '../support/cli.js';
import { tempDir } from '../support/environment.js';
import { flipByte } from '../support/tamper.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { url } = vault;

function acting({ token }) {
  const env = { CRYPTGUARD_URL: url, CRYPTGUARD_TOKEN: token };
  const run = (line, options) => cli(line.split(' '), { ...options, env: { ...env, ...options?.env } });
  const json = async (line, options) => JSON.parse((await run(`${line} --json`, options)).stdout);
  return { run, json, client: new Client({ url, token }) };
}

async function newMember() {
  const member = acting(await vault.admin.addUser('team_member'));
  return { ...member, ...(await member.client.me()) };
}

const { run, json, client } = acting(vault.admin);

async function localTree(files) {
  const root = tempDir();
  for (const [path, content] of Object.entries(files)) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), content);
  }
  return root;
}

async function store(path, content) {
  const folder = await client.item(dirname(path)).catch(() => client.createFolder(dirname(path)));
  return client.upload({ name: path.split('/').at(-1), content }, { folder: folder.id });
}

async function namesIn(path) {
  const names = [];
  for await (const { name } of client.children((await client.item(path)).id)) names.push(name);
  return names;
}

describe('whole trees', () => {
  it('go up and come down with empty folders and times, and a second upload sends only what changed', async () => {
    const cwd = await localTree({ 'case/a.txt': 'a', 'case/sub/b.txt': 'b' });
    const time = new Date('2020-02-03T04:05:06.789Z');
    await mkdir(join(cwd, 'case/empty'));
    await utimes(join(cwd, 'case/sub/b.txt'), time, time);
    expect(await json('upload case --to /Up', { cwd })).toHaveLength(2);
    await writeFile(join(cwd, 'case/a.txt'), 'A');
    expect(await json('upload case --to /up', { cwd })).toMatchObject([{ name: 'a.txt', version: 2 }]);

    const out = tempDir();
    expect((await run('download /Up/case', { cwd: out })).code).toBe(0);
    const found = await readdir(join(out, 'case'), { recursive: true });
    expect(found.sort()).toEqual(['a.txt', 'empty', 'sub', 'sub/b.txt']);
    expect(await readFile(join(out, 'case/a.txt'), 'utf8')).toBe('A');
    expect((await stat(join(out, 'case/sub/b.txt'))).mtime).toEqual(time);
  });

  it('never make versions of local names that differ only in case or Unicode form', async () => {
    const cwd = await localTree({ 'd/A': '1', 'd/a': '2', 'd/\u00e9/x': '3', 'd/e\u0301/x': '4', 'd/fine': '5' });
    const { code, stderr } = await run('upload d --to /Clash', { cwd });
    expect([code, stderr.match(/Rename one/g).length, await namesIn('/Clash/d')]).toEqual([1, 4, ['fine']]);
  });

  it('keep apart names that become one when they are made safe', async () => {
    await store('/Odd/a\u202e/x', '1');
    await store('/Odd/a_/x', '2');
    const saved = await json('download /Odd');
    expect(new Set(saved.map(({ path }) => path)).size).toBe(2);
  });

  it('come as a ZIP, or leave no file', async () => {
    await store('/Zip/a', 'first');
    const { id } = await store('/Zip/b', 'second');
    const cwd = tempDir();
    await run('download /Zip --zip --receipts', { cwd });
    const archive = await readFile(join(cwd, 'Zip.zip'));
    expect(archive.toString('latin1')).toMatch(/first.*second/s);

    expect(await buffer(wholeZip([...archive].map((byte) => Buffer.of(byte))))).toEqual(archive);
    const endsWithStoredZip = Buffer.concat([Buffer.alloc(30), archive]);
    for (const cut of [archive.subarray(0, -1), archive.subarray(0, 0), endsWithStoredZip]) {
      await expect(buffer(wholeZip([cut]))).rejects.toThrow('broke off');
    }

    await flipByte(vault.blobPath(id));
    expect((await run('download /Zip --zip -o cut.zip', { cwd })).code).not.toBe(0);
    expect(await readdir(cwd)).toEqual(['Zip.zip']);
  });
});

it('makes, moves, copies, finds and lists by path', async () => {
  await store('/Work/Résumé.txt', 'text');
  await run('mkdir /Work/old/2020');
  await run('mv /Work/old /Work/Old');
  await run('cp /Work/résumé.txt /Work/Old/copy.txt');
  await run('mv /Work/Résumé.txt /Work/Old/2020');
  expect((await run('ls /Work/Old')).stdout).toMatch(/2020\/\n.*copy.txt\n$/);
  expect(await namesIn('/Work')).toEqual(['Old']);
  expect(await json('search resume --folder /Work --uploader me --kind file')).toMatchObject([
    { path: '/Work/Old/2020/Résumé.txt' },
  ]);
  const report = await run('audit export --format jsonl --file /Work/Old/2020/Résumé.txt');
  expect(report.stdout.match(/"(document.upload|item.move)"/g)).toEqual(['"document.upload"', '"item.move"']);
});

it('lists, fetches, restores and limits versions', async () => {
  for (const content of ['one', 'two']) await store('/Drafts/d', content);
  expect((await run('download /Drafts/d --file-version 1 -o -')).stdout).toBe('one');
  await run('versions /Drafts/d --restore 1');
  expect((await run('versions /Drafts/d')).stdout).toMatch(/^2 .*\n1 \(current\)/m);
  expect(await text(client.downloadCurrent((await client.item('/Drafts/d')).id))).toBe('one');
  expect((await run('versions /Drafts --keep 3')).stdout).toContain('keeps 3 versions');
});

it('trashes by path unless it is held, restores, and erases only when told to', async () => {
  const { id, fileId } = await store('/Bin/x', 'x');
  await run('hold /Bin');
  expect((await run('rm /Bin/x')).code).toBe(1);
  await run('hold /Bin --release');
  expect(await json('rm /Bin/x')).toEqual({ erased: [], trashed: [fileId] });
  expect((await run('trash empty')).code).toBe(2);
  expect(await json('trash restore /bin/x')).toMatchObject([{ documentId: id }]);
  await client.moveToTrash({ kind: 'file', id: fileId });
  expect((await run('trash')).stdout).toContain('/Bin/x');
  expect(await json('trash empty --yes')).toEqual({ erased: 1, kept: 0 });
  await run('retain /Bin --until 2080-01-01T00:00:00Z');
  expect((await client.item('/Bin')).retainUntil).toBe('2080-01-01T00:00:00.000Z');
});

it('still takes /name for an unfiled document, and never for a version', async () => {
  await store('/Kept/loose', 'filed');
  const { id } = await client.upload({ name: 'loose', content: 'unfiled' });
  expect(await json('rm /loose')).toEqual({ erased: [id] });
  expect((await run('rm /loose')).code).toBe(4);
});

it("grants from a private folder, explains access, and hands a leaver's things over", async () => {
  const [leaver, heir] = [await newMember(), await newMember()];
  await leaver.run('upload - --name note --to ~/Mine', { input: 'private' });
  const path = `${(await leaver.client.privateFolder()).path}/Mine`;
  await leaver.run(`grant ~/Mine ${heir.email} read`);
  expect((await run(`access ${path}/note`)).stdout).toContain(`read granted to ${heir.email} on ${path}`);
  expect((await heir.run('access --user me')).stdout).toContain(path);
  await leaver.run(`revoke ~/Mine ${heir.email}`);
  await expect(heir.client.item(path)).rejects.toMatchObject({ status: 404 });

  const { documents } = await json(`users holdings ${leaver.email}`);
  expect(await json(`users handover ${leaver.email} --to ${heir.email}`)).toMatchObject({ documents: 1 });
  expect(await text(heir.client.download(documents[0].id))).toBe('private');
});

it('makes no folder of a ~ that the shell has replaced', async () => {
  const HOME = tempDir();
  expect(await run(`mkdir ${HOME}/x`, { env: { HOME } })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('quotes'),
  });
});

it('files released documents under their folders, and changes access only when told to', async () => {
  const [owner, reader] = [await newMember(), await newMember()];
  await client.grant(await client.createFolder('/Filed'), owner.email, 'manage');
  await client.grant(await client.createFolder('/Filed/open'), reader.email, 'read');
  for (const folder of ['a/b', 'a/b', '../../up', '/x\\y\n//.', 7, 'open']) {
    await owner.client.upload({ name: 'n', content: '' }, { metadata: { folder } });
  }
  const command = 'file --all --to /Filed';
  expect((await owner.run(`${command} --dry-run`)).stdout).toContain(`/Filed/open/n\n    ${reader.email} gains read`);
  expect(await namesIn('/Filed')).toEqual(['open']);

  const first = await owner.run(`${command} --json`);
  expect([first.code, JSON.parse(first.stdout).map(({ path, filed }) => filed && path)]).toEqual([
    1,
    ['/Filed/a/b/n', '/Filed/a/b/n (2)', '/Filed/_/_/up/n', '/Filed/x_y_/n', '/Filed/n', false],
  ]);
  expect(await owner.json(`${command} --accept-access-changes`)).toMatchObject([
    { path: '/Filed/open/n', filed: true, gains: [{ name: reader.email }] },
  ]);
  const { id } = await owner.client.upload({ name: 'n', content: 'newer' });
  await owner.run(`file ${id} --to /Filed --if-taken version`);
  expect(await client.item('/Filed/n')).toMatchObject({ documentId: id, version: 2 });
});
