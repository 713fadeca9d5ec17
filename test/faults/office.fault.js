import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { cli, spawnCli } from '../support/cli.js';
import { atEnd, freshDatabase, superuser, tempDir, vaultEnv } from '../support/environment.js';
import { startProxy } from '../support/proxy.js';
import { freshBucketEnv, removeBucket, s3Available } from '../support/s3.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { Clock, embeddedDatabaseUrl, fillDisk, signalDatabase, smallDisk } from './machine.js';
import { isWhole } from './office.js';
import { OfficeTrial } from './office-trial.js';
import { IMPATIENT, NO_TIMEOUT, rounds } from './trial.js';

// A node that is killed while it makes an upload leaves one that its client never hears of.
const SETTINGS = { ...IMPATIENT, CRYPTGUARD_MAX_OPEN_UPLOADS: '1000' };

async function onDisk(world, dataDir = tempDir()) {
  const env = await vaultEnv({ ...SETTINGS, DATABASE_URL: undefined, CRYPTGUARD_DATA_DIR: dataDir });
  return OfficeTrial.begin({ ...world, env, databaseUrl: embeddedDatabaseUrl(dataDir) });
}

async function onS3(world) {
  const [databaseUrl, bucket] = [await freshDatabase(), await freshBucketEnv()];
  const proxy = await startProxy(bucket.CRYPTGUARD_S3_ENDPOINT);
  atEnd(() => Promise.all([proxy.close(), removeBucket(bucket)]));
  const env = await vaultEnv({
    ...SETTINGS,
    ...bucket,
    CRYPTGUARD_S3_ENDPOINT: proxy.endpoint,
    DATABASE_URL: databaseUrl,
  });
  return OfficeTrial.begin({ ...world, env, databaseUrl, proxy });
}

/** The other node works on for a moment. */
async function killOne({ servers, random }) {
  await servers[Math.floor(random() * servers.length)].stop('SIGKILL');
  await sleep(300);
}

const killBoth = ({ servers }) => Promise.all(servers.map((server) => server.stop('SIGKILL')));

async function killWitnessAndOne(trial) {
  await Promise.all([trial.witness.run.stop('SIGKILL'), killOne(trial)]);
}

async function killDatabase({ env }) {
  signalDatabase(env, 'SIGKILL');
  await sleep(1500);
}

async function cutStore({ proxy }, refusals) {
  const forwarding = proxy.intercept;
  proxy.intercept = (request) => request.socket.destroy();
  proxy.dropConnections();
  await refusals();
  proxy.intercept = forwarding;
}

/** Sets each node's clock off by some seconds, lets the office work, and sets them right again. */
async function stepClocks(trial, offsets) {
  for (const step of [offsets, [0, 0]]) {
    for (const [n, { url }] of trial.servers.entries()) {
      trial.clocks[n].set(step[n]);
      const offset = async () => (Date.parse((await fetch(`${url}/healthz`)).headers.get('date')) - Date.now()) / 1000;
      await expect.poll(async () => Math.abs((await offset()) - step[n])).toBeLessThan(10);
    }
    await trial.work(30);
  }
}

/** Kills the command at a random moment of its run, and runs it again. Sessions, links and open uploads end with it. */
async function replaceSecret(trial) {
  const { env, office } = trial;
  const command = ['keys', 'replace-secret'];
  // The nodes count as running for some seconds after they were killed.
  await superuser(trial.databaseUrl, 'delete from nodes');
  const began = performance.now();
  const dryRun = await cli(command, { env });
  const dryRunMs = performance.now() - began;

  const doomed = spawnCli([...command, '--yes'], { env });
  await sleep(dryRunMs * (0.7 + trial.random() * 0.8));
  await doomed.stop('SIGKILL');
  const { code, stdout, stderr } = await cli([...command, '--yes'], { env });
  expect(code, dryRun.stdout + stdout + stderr).toBe(0);

  await trial.startNodes();
  await expect(office.ask('GET', '/v1/me')).rejects.toMatchObject({ status: 401 });
  await trial.logIn();
  await office.openDropLink();
  office.unfinished = [];
}

const HOUR = 3600;
const CLOCK_STEPS = [
  [HOUR, 0],
  [-HOUR, -HOUR],
  [0, -HOUR],
  [HOUR, HOUR],
  [5, -5],
];

describe.for([
  ['on disk', onDisk],
  ['on S3', onS3],
])('an office on two nodes %s survives', ([, begin]) => {
  const options = { timeout: NO_TIMEOUT, skip: begin === onS3 && !s3Available };

  it('kills', options, async () => {
    const trial = await begin();
    const faults = [killOne, begin === onS3 ? cutStore : killDatabase, killWitnessAndOne, killBoth];
    for (let round = 0; round < rounds(4, 120); round++) {
      await trial.round((refusals) => faults[round % faults.length](trial, refusals));
    }
    await trial.conclude();
  });

  it('steps of the clock, and then kills while its secret is replaced', options, async () => {
    const trial = await begin({ clocks: [new Clock(), new Clock()] });
    for (let round = 0; round < rounds(2, 10); round++) {
      await trial.round(() => stepClocks(trial, CLOCK_STEPS[round % CLOCK_STEPS.length]));
    }
    for (let round = 0; round < rounds(1, 8); round++) {
      await trial.round(
        () => killBoth(trial),
        () => replaceSecret(trial),
      );
    }
    await trial.conclude();
  });
});

describe('an office on two nodes survives', () => {
  it('a full disk, under blobs and database alike', { timeout: NO_TIMEOUT }, async ({ skip }) => {
    const disk = smallDisk();
    skip(!disk, 'It needs the right to mount a tmpfs.');
    const trial = await onDisk({}, join(disk, 'data'));
    for (let round = 0; round < rounds(1, 8); round++) await trial.round((refusals) => fillDisk(disk, refusals));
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

    const stores = { DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    const env = { ...trial.env, ...stores, CRYPTGUARD_WITNESS_POLICY: undefined };
    expect((await cli(['restore', backup], { env })).stdout).toContain('\nVERIFIED');
    const admin = withTree((await startVault(env)).admin);
    for (const id of before.promised) expect(isWhole((await admin.download(id).expect(200)).body)).toBe(true);
    expect((await admin.trashed()).map(({ id }) => id)).toEqual(expect.arrayContaining(before.heldInTrash));
    expect((await admin.children(office.folders.Held)).map(({ version }) => version)).toContain(2);
    const { body } = await admin.get(`/v1/folders/${office.folders.Left.id}/access`).expect(200);
    expect(body.grants).toMatchObject([{ level: 'read', subject: { name: 'Legal' } }]);
  });
});
