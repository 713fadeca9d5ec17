import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { cli } from '../support/cli.js';
import { freshDatabase, tempDir, vaultEnv } from '../support/environment.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startVault, uploadMany } from '../support/vault.js';
import { startHashicorpVault } from './support/hashicorp-vault.js';

let hashicorp;
let kms;

beforeAll(async () => {
  [hashicorp, kms] = [await startHashicorpVault(), await startAwsKms()];
  return () => kms.close();
});

// The master key stays in the process, so that an outage touches nothing but the signing.
async function inTransit(type = 'ecdsa-p256') {
  const { CRYPTGUARD_TRANSIT_ADDRESS, CRYPTGUARD_TRANSIT_TOKEN } = await hashicorp.newEnv();
  const key = {
    CRYPTGUARD_SIGNING_KEY: undefined,
    CRYPTGUARD_TRANSIT_SIGNING_KEY: await hashicorp.createKey({ type }),
  };
  return { CRYPTGUARD_TRANSIT_ADDRESS, CRYPTGUARD_TRANSIT_TOKEN, ...key };
}

function inKms() {
  const key = { CRYPTGUARD_SIGNING_KEY: undefined, CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID: kms.createSigningKey() };
  return { ...kms.env, CRYPTGUARD_AWS_KMS_KEY_ID: undefined, ...key };
}

const SERVICES = [
  { name: 'Transit', newEnv: inTransit, stop: () => hashicorp.operator('sys/seal'), start: () => hashicorp.unseal() },
  { name: 'the stand-in for AWS KMS', newEnv: inKms, stop: () => kms.setMode('fail'), start: () => kms.setMode('ok') },
];

describe.each(SERVICES)('a signing key in $name', ({ newEnv, stop, start }) => {
  it('signs evidence that verifies offline, and a backup that restores', async () => {
    const { admin, env } = await startVault(await newEnv());
    const [id] = await uploadMany(admin, 20);
    const cwd = tempDir();
    writeFileSync(join(cwd, 'keys.pem'), (await cli(['keys', 'public'], { env })).stdout);
    writeFileSync(join(cwd, 'bundle'), (await admin.get(`/v1/documents/${id}/evidence`).expect(200)).text);
    writeFileSync(join(cwd, 'file'), 'file 0');
    const verdict = await cli(['evidence', 'verify', 'bundle', 'file', '--key', 'keys.pem'], { cwd });
    expect(verdict.stdout).toMatch(/^VERIFIED/);

    expect((await cli(['backup', 'backup'], { env, cwd })).code).toBe(0);
    const elsewhere = { ...env, DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    expect((await cli(['restore', 'backup'], { env: elsewhere, cwd })).stdout).toContain(
      'VERIFIED. Checked 20 documents',
    );
  });

  it('fails closed in an outage, loses no entry, and goes on by itself', async () => {
    const vault = await startVault({ ...(await newEnv()), CRYPTGUARD_MAX_UNSIGNED_SECONDS: '2' });
    const { admin, env, nobody } = vault;
    const [id] = await uploadMany(admin, 1);
    await stop();
    onTestFinished(start);

    const refused = await admin.post('/v1/documents').attach('file', Buffer.from('more'), 'more.txt');
    expect([refused.status, refused.body.code]).toEqual([503, 'key_service_unavailable']);
    expect(await vault.blobFiles()).toHaveLength(1);
    let served = 0;
    const download = async () => {
      const { status } = await admin.download(id);
      if (status === 200) served += 1;
      return status;
    };
    await expect.poll(download, { timeout: 15_000, interval: 300 }).toBe(503);
    await nobody.get('/readyz').expect(503);
    expect((await cli(['verify'], { env })).stderr).toContain('could not give the public signing key');

    await start();
    await expect.poll(download, { timeout: 15_000, interval: 300 }).toBe(200);
    await uploadMany(admin, 1);
    const entries = (await vault.sql('select entry from audit_logs')).map(({ entry }) => JSON.parse(entry));
    const downloads = entries.filter(({ action, outcome }) => action === 'document.download' && outcome === 'success');
    expect(downloads).toHaveLength(served);
    expect(entries.map(({ details }) => details.rule)).toContain('key_service_unavailable');
    expect((await cli(['verify'], { env })).stdout).toContain('VERIFIED. Checked 2 documents');
  });
});

describe('Transit', () => {
  it('takes over from a key in the process, and moves to a new version only when the setting does', async () => {
    const first = await startVault();
    const ids = await uploadMany(first.admin, 1);
    await first.stop();
    const retire = async (env) => ({
      CRYPTGUARD_RETIRED_SIGNING_KEYS: (await cli(['keys', 'public'], { env })).stdout,
    });

    const second = await startVault({ ...first.env, ...(await retire(first.env)), ...(await inTransit()) });
    const name = second.env.CRYPTGUARD_TRANSIT_SIGNING_KEY;
    await hashicorp.operator(`transit/keys/${name}/rotate`);
    ids.push(...(await uploadMany(second.admin, 1)));
    await second.stop();

    const next = { ...(await retire(second.env)), CRYPTGUARD_TRANSIT_SIGNING_KEY: `${name}:v2` };
    const { admin } = await startVault({ ...second.env, ...next });
    ids.push(...(await uploadMany(admin, 1)));
    for (const id of ids) expect((await admin.download(id)).status).toBe(200);
    expect((await admin.get('/v1/keys')).body.signingKeys.map(({ receipts }) => receipts)).toEqual([1, 1, 1]);
  });

  it('names a key of another type, and a version that does not exist', async () => {
    const complaint = async (settings) => (await cli(['keys', 'public'], { env: await vaultEnv(settings) })).stderr;
    expect(await complaint(await inTransit('ed25519'))).toContain('must have the type ecdsa-p256');
    const env = await inTransit();
    env.CRYPTGUARD_TRANSIT_SIGNING_KEY += ':v7';
    expect(await complaint(env)).toContain('no such version');
  });
});
