import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, it } from 'vitest';
import { attest } from '../../src/audit/attest/round.js';
import { Client } from '../../src/client/index.js';
import { apiFor } from '../support/api.js';
import { sizeOf } from '../support/auditor.js';
import { cli, startServer } from '../support/cli.js';
import { basic, driveAt } from '../support/drive.js';
import { ADMIN, freshDatabase, tempDir, vaultEnv } from '../support/environment.js';
import { samplePdf } from '../support/markable-files.js';
import { RELEASED_MAIN as main, ReleasedClient } from '../support/release.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { fileWith, logKeyOf, newLogKey, policyOf, startWitness } from '../support/witnesses.js';

/** Runs a command line that has no quoted words, and resolves with what it printed. */
async function run(command, options) {
  const { code, stdout, stderr } = await cli(command.split(' '), options);
  expect(code, `${command}: ${stdout}${stderr}`).toBe(0);
  return stdout;
}

describe('a vault that the release made, after the upgrade', () => {
  const [cwd, backup] = [tempDir(), tempDir()];
  const scan = randomBytes(17 * 2 ** 20);
  let env, vault, admin, made;

  beforeAll(async () => {
    env = await vaultEnv();
    const released = await startServer(env, { main });
    const client = new ReleasedClient({ url: released.url });
    const { token } = await client.logIn(ADMIN);
    const metadata = { folder: 'Cases/Acme' };
    const contract = await client.upload({ name: 'contract.txt', content: 'the contract' }, { metadata });
    const marked = await client.upload(
      { name: 'brief.pdf', content: await samplePdf() },
      { metadata, watermark: true },
    );
    await client.upload({ name: 'scan.bin', content: scan }, { metadata });
    const { permissions } = await client.me();
    made = {
      contract,
      leak: await buffer(client.download(marked)),
      link: new URL((await client.createLink(contract.id, { expiresInSeconds: 3600 })).url).pathname,
      key: (await client.createApiKey({ name: 'old', permissions })).token,
      session: token,
    };
    writeFileSync(join(cwd, 'keys'), JSON.stringify(await client.signingKeys()));
    writeFileSync(join(cwd, 'contract.txt'), 'the contract');
    const asAdmin = { main, cwd, env: { CRYPTGUARD_URL: released.url, CRYPTGUARD_TOKEN: token } };
    await run('audit export --format log -o old.log', asAdmin);
    await run('audit export --format jsonl --proofs -o old.jsonl', asAdmin);
    await run(`evidence export ${contract.id} -o old.json`, asAdmin);
    await run(`backup ${backup}`, { main, env });
    await released.stop();

    vault = await startVault(env);
    admin = withTree(apiFor(vault.url, made.key));
    await run('file --all --to /Imported', { env: { CRYPTGUARD_URL: vault.url, CRYPTGUARD_TOKEN: made.key } });
  });

  it('opens its documents to its API key through the tree, the drive and tus', async () => {
    const drive = driveAt(vault.url, basic(made.key));
    const at = '/Imported/Cases/Acme';
    expect(await drive.names(at)).toEqual(['brief.pdf', 'contract.txt', 'scan.bin']);
    expect((await drive.get(`${at}/scan.bin`, { Range: 'bytes=9000000-9000009' })).bytes).toEqual(
      scan.subarray(9_000_000, 9_000_010),
    );
    const [{ getcontentlength }] = await drive.list(`${at}/brief.pdf`);
    expect((await drive.get(`${at}/brief.pdf`)).bytes).toHaveLength(Number(getcontentlength));

    await drive.put(`${at}/contract.txt`, 'saved on the drive');
    const { body: folder } = await admin.lookUp(at);
    const file = {
      name: 'contract.txt',
      size: 9,
      slice: async (start, end) => Buffer.from('resumable').subarray(start, end),
    };
    const third = await new Client({ url: vault.url, token: made.key }).uploadResumable(file, { folder: folder.id });
    expect(await admin.versions({ kind: 'file', id: third.fileId })).toMatchObject([
      { version: 3 },
      { version: 2 },
      { receipt: made.contract.receipt },
    ]);
  });

  it('honours its session, its link and its watermark', async () => {
    await apiFor(vault.url, made.session).download(made.contract.id).expect(200);
    await vault.nobody.get(made.link).expect(200, Buffer.from('the contract'));
    await vault.nobody.post(`${made.link}/page`).expect(200, Buffer.from('the contract'));
    const { body } = await admin.post('/v1/watermarks/trace').attach('file', made.leak, 'leak').expect(200);
    expect(body.match.email).toBe(ADMIN.email);
  });

  it("has proofs that both verifiers accept, the old ones and today's", async () => {
    const asAdmin = { cwd, env: { CRYPTGUARD_URL: vault.url, CRYPTGUARD_TOKEN: made.key } };
    await run('audit export --format log -o new.log', asAdmin);
    await run('audit export --format jsonl --proofs -o new.jsonl', asAdmin);
    await run(`evidence export ${made.contract.id} -o new.json`, asAdmin);
    for (const [age, verifier] of [
      ['old', { cwd }],
      ['new', { cwd, main }],
    ]) {
      await run(
        `audit verify ${age}.log --checkpoint ${age}.log.checkpoint --earlier old.log.checkpoint --key keys`,
        verifier,
      );
      await run(`audit verify ${age}.jsonl --key keys`, verifier);
      await run(`evidence verify ${age}.json contract.txt --key keys`, verifier);
    }
    expect(await run('verify', { env })).toContain('VERIFIED');
  });

  it("has a backup that today's code restores and adds to", async () => {
    const elsewhere = { ...env, DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    expect(await run(`restore ${backup}`, { env: elsewhere })).toContain('VERIFIED. Checked 3 documents');
    await run(`backup ${backup} --check`, { env });
  });
});

it("the released command line and client work with today's server", async () => {
  const vault = await startVault();
  const cwd = tempDir();
  writeFileSync(join(cwd, 'notes.txt'), 'Notes');
  const old = (command, input) => run(command, { main, cwd, input });
  await old(`login ${vault.url} --email ${ADMIN.email}`, `${ADMIN.password}\n`);
  await old('departments add Claims');
  await old('users add cy@example.org --role team_member --department Claims');
  await old('upload notes.txt --share Claims');
  expect(await old('ls')).toContain('notes.txt');
  await old('download notes.txt -o copy.txt');
  expect(readFileSync(join(cwd, 'copy.txt'), 'utf8')).toBe('Notes');
  expect(await (await fetch((await old('link notes.txt --expires 1h')).trim())).text()).toBe('Notes');
  await old('rm notes.txt');

  const admin = withTree(vault.admin);
  const { id } = await admin.add(await admin.mkdir(), 'filed.txt', 'in a folder');
  const client = new ReleasedClient({
    url: vault.url,
    token: (await old('api-keys add reader --permission documents:read --permission documents:read_all')).trim(),
  });
  expect(String(await buffer(client.download(await client.document(id))))).toBe('in a folder');
});

it("the release's verifier accepts a checkpoint with a log key's line and a cosignature", async () => {
  const witness = await startWitness();
  const vault = await startVault({
    CRYPTGUARD_LOG_KEY: newLogKey(),
    CRYPTGUARD_WITNESS_POLICY: fileWith(policyOf([witness])),
  });
  await expect.poll(() => vault.sql(`select from job_runs where name = 'attest' and seal is not null`)).toHaveLength(1);
  witness.trust(logKeyOf(vault));
  await attest(vault.parts);

  const checkpoint = await vault.admin.fetchText('/v1/audit/checkpoint?witnessed=true');
  expect(checkpoint.match(/^— /gm)).toHaveLength(3);
  const log = fileWith(await vault.admin.fetchText(`/v1/audit/log?size=${sizeOf(checkpoint)}`));
  const key = fileWith(await vault.nobody.fetchText('/.well-known/jwks.json'));
  await run(`audit verify ${log} --checkpoint ${fileWith(checkpoint)} --key ${key}`, { main });
});
