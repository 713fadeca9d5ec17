import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { cli, spawnCli } from '../support/cli.js';
import { freshDatabase, tempDir } from '../support/environment.js';
import { startVault, uploadMany } from '../support/vault.js';
import { startHashicorpVault } from './support/hashicorp-vault.js';

let hashicorp;

beforeAll(async () => {
  hashicorp = await startHashicorpVault();
});

async function json(args, env) {
  const { code, stdout, stderr } = await cli([...args, '--json'], { env });
  return { code, stderr, ...JSON.parse(stdout || '{}') };
}

/** A running vault on a Transit key of its own. */
async function vaultWith(count, env) {
  const vault = await startVault(env ?? (await hashicorp.newEnv()));
  onTestFinished(vault.stop);
  const key = `transit/keys/${vault.env.CRYPTGUARD_TRANSIT_KEYS}`;
  return { ...vault, key, ids: await uploadMany(vault.admin, count) };
}

/** Until the end of the test. Vault sends Retry-After only when it is told to. */
async function setQuota(rate, interval, { headers = false } = {}) {
  await hashicorp.operator('sys/quotas/config', { enable_rate_limit_response_headers: headers });
  await hashicorp.operator('sys/quotas/rate-limit/transit', { path: 'transit/', rate, interval });
  onTestFinished(() => hashicorp.operator('sys/quotas/rate-limit/transit', { path: 'transit/', rate: 1e6, interval }));
}

describe('a rate quota', () => {
  it('lets a rotation beside a server finish, with nine in ten downloads served', { timeout: 200_000 }, async () => {
    const { admin, env, ids, key, sql } = await vaultWith(300);
    await hashicorp.operator(`${key}/rotate`);
    await setQuota(250, '10s');

    const rotation = spawnCli(['keys', 'rotate', '--all', '--json'], { env });
    const downloads = [];
    while (rotation.child.exitCode === null) {
      downloads.push(admin.download(ids[downloads.length % ids.length]).then(({ status }) => status));
      await sleep(250);
    }
    const served = (await Promise.all(downloads)).filter((status) => status === 200).length;
    console.info(`${served} of ${downloads.length} downloads were served, at four a second.`);

    const { code, stdout } = await rotation.exited;
    expect(code).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ rewrapped: 300, failed: 0 });
    expect(await sql("select from documents where wrapped_key like 'vault:v2:%'")).toHaveLength(300);
    expect(served / downloads.length).toBeGreaterThanOrEqual(0.9);
  });

  it('is waited out by verify, restore and recover', async () => {
    const { env, stop } = await vaultWith(12);
    await stop();
    const backup = tempDir();
    await setQuota(5, '1s');
    expect(await json(['verify'], env)).toMatchObject({ code: 0, verified: true, documents: 12 });
    expect(await json(['backup', backup], env)).toMatchObject({ code: 0, copied: 12 });
    expect(await json(['recover', backup, tempDir()], env)).toMatchObject({ code: 0, recovered: 12 });
    const empty = { ...env, DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    expect(await json(['restore', backup], empty)).toMatchObject({ code: 0, verified: true, documents: 12 });
  });

  it("gives a user Vault's own Retry-After", async () => {
    const { admin, ids } = await vaultWith(1);
    await setQuota(1, '600s', { headers: true });
    await admin.download(ids[0]).expect(200);
    const { headers } = await admin.download(ids[0]).expect(503);
    expect(Number(headers['retry-after'])).toBeGreaterThan(500);
  });
});

describe('a new version of the Transit key', () => {
  it('shows in the status, and a plain rotation moves what is behind', async () => {
    const { admin, env, ids, key } = await vaultWith(3);
    await hashicorp.operator(`${key}/rotate`);
    await admin.upload();
    expect((await admin.get('/v1/keys')).body.masterKeys[0]).toMatchObject({
      newestVersion: 2,
      versions: [
        { version: 1, dataKeys: 3, wrapsVaultSecret: true },
        { version: 2, dataKeys: 1, wrapsVaultSecret: false },
      ],
    });
    expect((await cli(['keys', 'status'], { env })).stdout).toMatch(/v1 +3 +yes +behind v2/);

    expect(await json(['keys', 'rotate'], env)).toMatchObject({ code: 0, total: 3, rewrapped: 3 });
    await hashicorp.operator(`${key}/config`, { min_decryption_version: 2 });
    const { masterKeys } = await json(['keys', 'status'], env);
    expect(masterKeys[0].versions).toEqual([{ version: 2, dataKeys: 4, wrapsVaultSecret: true }]);
    await admin.download(ids[0]).expect(200);
  });

  it('that is too old or unknown is named, and holds nothing else back', async () => {
    const { env, ids, key, sql } = await vaultWith(4);
    const [tooOld] = await sql('select wrapped_key from documents where id = $1', [ids[0]]);
    await hashicorp.operator(`${key}/rotate`);
    await cli(['keys', 'rotate', '--all'], { env });
    await hashicorp.operator(`${key}/config`, { min_decryption_version: 2 });
    await sql('update documents set wrapped_key = $2 where id = $1', [ids[0], tooOld.wrapped_key]);
    await sql("update documents set wrapped_key = overlay(wrapped_key placing '9' from 8) where id = $1", [ids[2]]);

    const findings = expect.arrayContaining([
      { documentId: ids[0], problem: expect.stringContaining('too old') },
      { documentId: ids[2], problem: expect.stringContaining('too new') },
    ]);
    expect(await json(['verify'], env)).toMatchObject({ code: 1, documents: 4, findingCount: 2, findings });
    expect(await json(['keys', 'rotate', '--all'], env)).toMatchObject({ code: 1, rewrapped: 2, failed: 2, findings });
  });
});

describe('a token with a short life', () => {
  const LIFE = { ttl: '10s' };
  const outliveIt = () => sleep(12_000);

  /** Its first token lives long. */
  async function vaultWithTokenFile() {
    const { CRYPTGUARD_TRANSIT_TOKEN: token, ...env } = await hashicorp.newEnv();
    const file = join(tempDir(), 'token');
    writeFileSync(file, token);
    const replaceToken = async (options) => writeFileSync(file, await hashicorp.createToken(options));
    return { ...(await vaultWith(1, { ...env, CRYPTGUARD_TRANSIT_TOKEN_FILE: file })), replaceToken };
  }

  it('is renewed by an idle server, inline or from a file that is replaced', async () => {
    const fromFile = await vaultWithTokenFile();
    const inline = await vaultWith(1, await hashicorp.newEnv(LIFE));
    await fromFile.replaceToken(LIFE);
    await outliveIt();
    for (const { admin, ids, env } of [inline, fromFile]) {
      await admin.download(ids[0]).expect(200);
      expect((await cli(['verify'], { env })).code).toBe(0);
    }
  });

  it('that cannot be renewed ends, and the log says why', async () => {
    const { admin, ids, logs, replaceToken } = await vaultWithTokenFile();
    await replaceToken({ ttl: '2s', renewable: false });
    await expect.poll(async () => (await admin.download(ids[0])).status, { interval: 500 }).toBe(503);
    await expect.poll(() => logs.join()).toContain('invalid token');
  });
});

it('a sealed Vault is an outage and no finding, and the node recovers without a restart', async () => {
  const { admin, env, ids } = await vaultWith(2);
  await hashicorp.operator('sys/seal');
  onTestFinished(hashicorp.unseal);
  expect((await admin.download(ids[0]).expect(503)).body.code).toBe('key_service_unavailable');
  await admin.post('/v1/keys/rotate').expect(503);
  expect((await admin.get('/v1/keys').expect(200)).body.masterKeys[0]).toMatchObject({ newestVersion: null });
  expect(await cli(['verify'], { env })).toMatchObject({ code: 1, stderr: expect.stringContaining('is sealed') });

  await hashicorp.unseal();
  await expect.poll(async () => (await admin.download(ids[0])).status).toBe(200);
  expect(await admin.events({ outcome: 'integrity_failure' })).toEqual([]);
});
