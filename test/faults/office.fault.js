import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { atEnd, freshDatabase, tempDir, vaultEnv } from '../support/environment.js';
import { startProxy } from '../support/proxy.js';
import { freshBucketEnv, removeBucket, s3Available } from '../support/s3.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { isWhole } from './office.js';
import { OfficeTrial } from './office-trial.js';
import { IMPATIENT, NO_TIMEOUT, rounds } from './trial.js';

// A node that is killed while it makes an upload leaves one that its client never hears of.
const SETTINGS = { ...IMPATIENT, CRYPTGUARD_MAX_OPEN_UPLOADS: '1000' };

async function onDisk() {
  const dataDir = tempDir();
  return OfficeTrial.begin({
    env: await vaultEnv({ ...SETTINGS, DATABASE_URL: undefined, CRYPTGUARD_DATA_DIR: dataDir }),
    databaseUrl: `postgres://cryptguard@localhost/postgres?host=${encodeURIComponent(join(dataDir, 'postgres'))}`,
  });
}

async function onS3() {
  const [databaseUrl, bucket] = [await freshDatabase(), await freshBucketEnv()];
  const proxy = await startProxy(bucket.CRYPTGUARD_S3_ENDPOINT);
  atEnd(() => Promise.all([proxy.close(), removeBucket(bucket)]));
  const env = await vaultEnv({
    ...SETTINGS,
    ...bucket,
    CRYPTGUARD_S3_ENDPOINT: proxy.endpoint,
    DATABASE_URL: databaseUrl,
  });
  return OfficeTrial.begin({ env, databaseUrl, proxy });
}

/** The other node works on for a moment. */
async function killOne({ servers, random }) {
  await servers[Math.floor(random() * servers.length)].stop('SIGKILL');
  await sleep(300);
}

const killBoth = ({ servers }) => Promise.all(servers.map((server) => server.stop('SIGKILL')));

async function killDatabase({ env }) {
  const pidFile = join(env.CRYPTGUARD_DATA_DIR, 'postgres', 'cluster', 'postmaster.pid');
  process.kill(Number.parseInt(await readFile(pidFile, 'utf8'), 10), 'SIGKILL');
  await sleep(1500);
}

async function cutStore({ proxy }, refusals) {
  const forwarding = proxy.intercept;
  proxy.intercept = (request) => request.socket.destroy();
  proxy.dropConnections();
  await refusals();
  proxy.intercept = forwarding;
}

describe('an office on two nodes survives', () => {
  it.for([
    ['on disk', onDisk, [killOne, killDatabase, killOne, killBoth], rounds(4, 140)],
    ['on S3', onS3, [killOne, cutStore, killBoth], rounds(3, 90)],
  ])('kills %s', { timeout: NO_TIMEOUT }, async ([, begin, faults, count], { skip }) => {
    skip(begin === onS3 && !s3Available);
    const trial = await begin();
    for (let round = 0; round < count; round++) {
      await trial.round((refusals) => faults[round % faults.length](trial, refusals));
    }
    await trial.conclude();
  });

  it('a backup under its load, which restores the tree with its versions, grants and trash', {
    timeout: NO_TIMEOUT,
  }, async () => {
    const [trial, backup] = [await onDisk(), tempDir()];
    const { office } = trial;
    let before;
    await trial.round(async () => {
      await expect.poll(() => office.heldInTrash.size > 0 && office.steps.save > 0, { timeout: 90_000 }).toBe(true);
      before = { promised: [...office.promised], heldInTrash: [...office.heldInTrash] };
      expect((await cli(['backup', backup], { env: trial.env })).code).toBe(0);
    });
    await trial.conclude();

    const env = { ...trial.env, DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    expect((await cli(['restore', backup], { env })).stdout).toContain('\nVERIFIED');
    const admin = withTree((await startVault(env)).admin);
    for (const id of before.promised) expect(isWhole((await admin.download(id).expect(200)).body)).toBe(true);
    expect((await admin.trashed()).map(({ id }) => id)).toEqual(expect.arrayContaining(before.heldInTrash));
    expect((await admin.children(office.folders.Held)).map(({ version }) => version)).toContain(2);
    const { body } = await admin.get(`/v1/folders/${office.folders.Left.id}/access`).expect(200);
    expect(body.grants).toMatchObject([{ level: 'read', subject: { name: 'Legal' } }]);
  });
});
