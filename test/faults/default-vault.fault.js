import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { filesUnder, tempDir, vaultEnv } from '../support/environment.js';
import { FILE_HEAD, openDownload, openUpload } from '../support/raw-http.js';
import { embeddedDatabaseUrl, fillDisk, signalDatabase, smallDisk } from './machine.js';
import { IMPATIENT, NO_TIMEOUT, rounds, Trial } from './trial.js';

async function begin(dataDir = tempDir()) {
  return Trial.begin({
    env: await vaultEnv({ ...IMPATIENT, DATABASE_URL: undefined, CRYPTGUARD_DATA_DIR: dataDir }),
    databaseUrl: embeddedDatabaseUrl(dataDir),
    storedBlobs: async () => (await filesUnder(join(dataDir, 'blobs'))).map((path) => basename(path)),
  });
}

describe('a vault on disk with its embedded database survives', () => {
  it.each([
    ['kill -9', rounds(5, 200), (trial) => trial.server.stop('SIGKILL')],
    [
      'kill -9 of server and database together',
      rounds(1, 10),
      (trial) => {
        signalDatabase(trial.env, 'SIGKILL');
        return trial.server.stop('SIGKILL');
      },
    ],
    [
      'PostgreSQL stopping, crashing and being killed',
      rounds(3, 15),
      (trial, _refusals, round) => {
        signalDatabase(trial.env, ['SIGINT', 'SIGQUIT', 'SIGKILL'][round % 3]);
        return sleep(1500);
      },
    ],
    ['SIGTERM during transfers', rounds(2, 15), async (trial) => expect((await trial.server.stop()).code).toBe(0)],
    ['clients that vanish or stall', rounds(2, 10), badClients],
  ])(
    '%s (%i rounds)',
    async (_, count, fault) => {
      const trial = await begin();
      for (let round = 0; round < count; round++) await trial.round((refusals) => fault(trial, refusals, round));
      await trial.conclude();
    },
    NO_TIMEOUT,
  );

  it(
    'a full disk, under blobs and database alike',
    async ({ skip }) => {
      const disk = smallDisk();
      skip(!disk, 'It needs the right to mount a tmpfs.');
      const trial = await begin(join(disk, 'data'));
      for (let round = 0; round < rounds(2, 10); round++) await trial.round((refusals) => fillDisk(disk, refusals));
      await trial.conclude();
    },
    NO_TIMEOUT,
  );
});

async function badClients({ server, token, traffic, client }) {
  const api = { url: server.url, token };
  const large = await client.upload({ name: 'stalled', content: Buffer.alloc(40_000_000) });
  const downloads = await Promise.all(Array.from({ length: 10 }, () => openDownload(api, large.id)));
  const uploads = Array.from({ length: 30 }, () => openUpload(api));
  for (const upload of uploads) upload.write(FILE_HEAD + 'x'.repeat(traffic.pick([0, 10_000, 2_000_000])));
  await sleep(500);
  for (const upload of uploads.splice(15)) upload.destroy();

  // The others are never closed from this side: the vault has to cut them.
  for (const upload of uploads) expect((await upload.answer).status).toBe(408);
  const endings = async () =>
    (await client.transport.call('GET', `/v1/audit/events?documentId=${large.id}&outcome=error`)).items;
  await expect.poll(endings, { interval: 500 }).toHaveLength(downloads.length);
  await client.deleteDocument(large.id);
}
