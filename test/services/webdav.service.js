import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { basic, driveAt, keyOf } from '../support/drive.js';
import { tempDir } from '../support/environment.js';
import { samplePdf } from '../support/markable-files.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const admin = withTree(vault.admin);
const member = await admin.addMember();
const key = await keyOf(member);

async function run(program, args, env = {}) {
  const cwd = tempDir();
  const { stdout, stderr } = await promisify(execFile)(program, args, {
    cwd,
    env: { PATH: process.env.PATH, HOME: cwd, ...env },
  });
  return stdout + stderr;
}

async function sharedFolder() {
  const folder = await admin.mkdir();
  await admin.grant(folder, member, 'write').expect(204);
  return folder;
}

it("passes all of litmus's tests", async () => {
  const { name } = await sharedFolder();
  const output = await run('litmus', ['-k', `${vault.url}/dav/${encodeURIComponent(name)}/`, 'anyone', key]);
  const summaries = [...output.matchAll(/of (\d+) tests run: (\d+) passed/g)];
  const total = (column) => summaries.reduce((sum, match) => sum + Number(match[column]), 0);
  expect({ run: total(1), passed: total(2), warnings: output.match(/WARNING.*/g) }, output).toEqual({
    run: 104,
    passed: 104,
    warnings: null,
  });
});

describe('rclone', () => {
  const remote = { RCLONE_CONFIG_VAULT_TYPE: 'webdav', RCLONE_CONFIG_VAULT_URL: `${vault.url}/dav/` };
  const asOwncloud = { ...remote, RCLONE_CONFIG_VAULT_VENDOR: 'owncloud', RCLONE_CONFIG_VAULT_BEARER_TOKEN: key };
  const rclone = (args, env = asOwncloud) => run('rclone', ['-v', '--retries=1', ...args], env);
  const NOTHING = 'There was nothing to transfer';

  function localTree(files) {
    const root = tempDir();
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), content);
      utimesSync(join(root, path), 1_500_000_000, 1_500_000_000);
    }
    return root;
  }

  const AWKWARD = {
    '100% done.txt': 'percent',
    '%41.txt': 'an escape',
    'no #1/a+b c.txt': 'hash and plus',
    'no #1/why?.txt': 'question',
    '契約/東京.txt': 'CJK',
    ['composé.txt'.normalize('NFC')]: 'NFC',
    [`${'Müller'.normalize('NFD')}/${'décomposé.txt'.normalize('NFD')}`]: 'NFD',
    '<&\'";>.txt': 'markup',
    'empty.txt': '',
    '.DS_Store': 'a companion',
    'deep/er/large.bin': randomBytes(3_000_000),
  };

  it('syncs a tree with awkward names both ways, and a second sync transfers nothing', async () => {
    const [local, copy, there] = [localTree(AWKWARD), tempDir(), `vault:${(await sharedFolder()).name}`];
    await rclone(['sync', local, there]);
    expect(await rclone(['check', '--download', local, there])).toContain(
      `${Object.keys(AWKWARD).length} matching files`,
    );
    expect(await rclone(['sync', local, there])).toContain(NOTHING);

    await rclone(['sync', there, copy]);
    for (const [path, content] of Object.entries(AWKWARD)) {
      expect(readFileSync(join(copy, path)).equals(Buffer.from(content)), path).toBe(true);
      expect(statSync(join(copy, path)).mtimeMs).toBe(1_500_000_000_000);
    }
    expect(await rclone(['sync', there, copy])).toContain(NOTHING);
  });

  it('makes a version of a changed file, and trashes a removed one, with the key as its password', async () => {
    const pass = (await run('rclone', ['obscure', key])).trim();
    const env = { ...remote, RCLONE_CONFIG_VAULT_USER: 'anyone', RCLONE_CONFIG_VAULT_PASS: pass };
    const folder = await sharedFolder();
    await rclone(['sync', localTree({ 'a.txt': 'one', 'b.txt': 'gone' }), `vault:${folder.name}`], env);
    await rclone(['sync', localTree({ 'a.txt': 'changed' }), `vault:${folder.name}`], env);
    const [file, ...others] = await member.children(folder);
    expect([file.name, file.version, others]).toEqual(['a.txt', 2, []]);
    expect((await member.trashed()).map(({ name }) => name)).toContain('b.txt');
  });

  it('neither cuts a watermarked file short nor sends it again and again, in either direction', async () => {
    const folder = await sharedFolder();
    const there = `vault:${folder.name}`;
    await admin.add(folder, 'brief.pdf', await samplePdf(), { watermark: 'true' });
    const local = localTree({ 'brief.pdf': await samplePdf({ pages: 2 }) });
    await rclone(['sync', local, there]);
    expect(await rclone(['sync', local, there])).toContain(NOTHING);

    const copy = tempDir();
    await rclone(['sync', there, copy]);
    expect(await rclone(['sync', there, copy])).toContain(NOTHING);
    await run('qpdf', ['--check', join(copy, 'brief.pdf')]);
    const { body } = await admin.post('/v1/watermarks/trace').attach('file', join(copy, 'brief.pdf')).expect(200);
    expect(body.match.userId).toBe(member.id);
  });
});

it('qpdf finds nothing wrong with a marked PDF that was filled up to its listed size', async () => {
  const folder = await sharedFolder();
  await admin.add(folder, 'brief.pdf', await samplePdf(), { watermark: 'true' });
  const path = join(tempDir(), 'brief.pdf');
  writeFileSync(path, (await driveAt(vault.url, basic(key)).get(`${folder.path}/brief.pdf`)).bytes);
  expect(await run('qpdf', ['--check', path])).toContain('No syntax or stream encoding errors');
});
