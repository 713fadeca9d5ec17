import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { cp, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { URI } from 'otpauth';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { migrateBackTo, schemaLevel } from '../../src/db/migrate.js';
import { backUp } from '../../src/maintenance/backup/back-up.js';
import { BACKED_UP_TABLES } from '../../src/maintenance/backup/snapshot.js';
import { apiFor } from '../support/api.js';
import { offline, takeLog, verifyLog } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { driveOf } from '../support/drive.js';
import { atEnd, tempDir, vaultEnv } from '../support/environment.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { fileWith, policyOf, startStandIn } from '../support/witnesses.js';

const FIXTURES = 'test/fixtures';

// A failure here means that data which users already hold would no longer open. Change the code, not the fixture.
describe.each(await readdir(FIXTURES))('the stored vault %s', (name) => {
  const read = (file) => readFile(join(FIXTURES, name, file));
  let facts, secrets, vault, backup;

  beforeAll(async () => {
    [facts, secrets] = [JSON.parse(await read('facts.json')), JSON.parse(await read('TEST-KEYS.json'))];
    backup = tempDir();
    await cp(join(FIXTURES, name, 'backup'), backup, { recursive: true });
    const env = await vaultEnv({ ...secrets.keys, CRYPTGUARD_ADMIN_PASSWORD: secrets.password });
    expect(await cli(['restore', backup], { env })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('\nVERIFIED'),
    });
    // Its links, its lock and its API key must not run out.
    vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(facts.writtenAt) + 1_800_000, shouldAdvanceTime: true });
    atEnd(vi.useRealTimers);
    vault = await startVault(env);
  });

  it('gives back every document', async () => {
    for (const { details, sha256 } of facts.documents) {
      expect((await vault.admin.get('/v1/documents').query({ name: details.name })).body.items).toMatchObject([
        details,
      ]);
      expect(hash('sha256', (await vault.admin.download(details.id).expect(200)).body)).toBe(sha256);
    }
    await vault.admin.download(facts.markedId).expect(200);
    await vault.admin.delete(`/v1/documents/${facts.markedId}`).expect(409);
    await vault.admin.download(facts.erasedId).expect(404);
  });

  it('extends its old checkpoint, and its old evidence holds', async () => {
    const taken = await takeLog(vault.admin);
    expect((await verifyLog(taken, facts.checkpoint)).code).toBe(0);
    const files = { bundle: facts.evidence, file: 'Some text.', key: taken.key };
    expect((await offline('evidence verify bundle file --key key', files)).code).toBe(0);
  });

  it('honours its passwords, second factors, keys, shares, links and marks', async () => {
    const { password, totp, recoveryCodes, apiKey, link } = secrets;
    for (const code of [URI.parse(totp).generate(), recoveryCodes[0]]) {
      await vault.nobody.post('/v1/sessions').send({ email: 'member@example.org', password, totp: code }).expect(201);
    }
    await apiFor(vault.url, apiKey).download(facts.documents[0].details.id).expect(200);
    await vault.nobody.get(link).auth('', password).expect(200);
    const { body } = await vault.admin.post('/v1/watermarks/trace').attach('file', await read('leak.pdf'), 'leak');
    expect(body.match).toMatchObject({ email: 'member@example.org', documentId: facts.markedId });
  });

  const has = JSON.parse(readFileSync(join(FIXTURES, name, 'facts.json')));

  if (has.theft) {
    it('keeps its revocation, and what the revoked key had signed before', async () => {
      expect((await vault.admin.download(facts.theft.documentId).expect(200)).body.toString()).toBe('early');
      expect((await vault.nobody.get('/.well-known/jwks.json')).body.revocations).toHaveLength(1);
    });
  }

  if (has.witnessKey) {
    it("still proves a document with a witness's earlier cosignature", async () => {
      const { url } = await startStandIn(() => ({ status: 503 }));
      const policy = policyOf([{ name: 'auditor', key: facts.witnessKey, url }]);
      const { admin } = await startVault({ ...vault.env, CRYPTGUARD_WITNESS_POLICY: fileWith(policy) });
      const proof = await admin.fetchText(`/v1/documents/${facts.theft.documentId}/proof`);
      const files = { proof, policy, key: await admin.fetchText('/.well-known/jwks.json') };
      const checked = await offline('check proof --key key --policy policy', files);
      expect(checked).toMatchObject({ code: 0, output: expect.stringContaining('auditor') });
    });
  }

  if (has.tree) {
    it('keeps its tree, with versions, grants, holds, trash, locks, properties and drop links', async () => {
      const { folder, contract, trashed, dropLink, deliveryReceipt, proof } = facts.tree;
      const [admin, drive] = [withTree(vault.admin), await driveOf(vault.admin)];
      expect(await admin.found({ q: 'acme' })).toEqual(['Contract.txt']);
      expect(await admin.versions(contract)).toMatchObject([2, 1].map((version) => ({ version, held: true })));
      expect(
        (await apiFor(vault.url, secrets.apiKey).get(`/v1/files/${contract.id}/content`).expect(200)).headers[
          'content-length'
        ],
      ).toBe('6');
      await admin.restore(trashed).expect(200);
      expect(await drive.names(folder.path)).toEqual(['.DS_Store', 'Contract.txt', 'Evidence.txt', 'Old.txt']);
      expect(await drive.list(`${folder.path}/Contract.txt`)).toMatchObject([
        { colour: 'red', lockdiscovery: expect.stringContaining('Word') },
      ]);
      await vault.nobody.post(dropLink).attach('file', Buffer.from('more'), 'more.txt').expect(201);

      const files = { deliveryReceipt, proof, file: 'delivered', key: await admin.fetchText('/.well-known/jwks.json') };
      expect((await offline('evidence delivery deliveryReceipt file --key key', files)).code).toBe(0);
      expect((await offline('audit verify proof --key key', files)).code).toBe(0);
    });
  }

  it('can be recovered without a database', async () => {
    expect((await cli(['recover', backup, tempDir()], { env: secrets.keys })).stdout).toContain(
      `Recovered ${5 + (facts.tree?.documents ?? 0) + (facts.theft ? 1 : 0)} documents`,
    );
  });
});

it('a backup from an earlier schema is restored through the later migrations', async () => {
  const [{ parts, admin, env, sql }, directory] = [await startVault(), tempDir()];
  await admin.upload();
  const newest = await schemaLevel(parts.db);
  await migrateBackTo(parts.db, '005_alerts.js');
  // Today's backup names tables that the earlier schema lacks. Empty stand-ins add no rows.
  for (const table of BACKED_UP_TABLES) await sql(`create table if not exists ${table} ()`);
  await backUp(parts, directory);

  const { DATABASE_URL, CRYPTGUARD_DATA_DIR } = await vaultEnv();
  const target = { ...env, DATABASE_URL, CRYPTGUARD_DATA_DIR };
  expect((await cli(['restore', directory], { env: target })).stdout).toContain('VERIFIED. Checked 1 document');
  expect(await schemaLevel((await startVault(target)).parts.db)).toBe(newest);
});
