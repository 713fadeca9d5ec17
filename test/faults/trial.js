import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { Client } from '../../src/client/index.js';
import { cli, startServer } from '../support/cli.js';
import { ADMIN, superuser } from '../support/environment.js';
import { seededRandom } from '../support/markable-files.js';
import { SEED } from '../support/seed.js';
import { checkedLog } from './checked-log.js';
import { descriptorsOf, residentMibOf } from './machine.js';
import { contentOf, Traffic } from './traffic.js';

const IS_LONG = import.meta.env.MODE === 'faults-long';
export const rounds = (short, long) => (IS_LONG ? long : short);
export const NO_TIMEOUT = 0;

const NOTES = ['checkpoint', 'damage', 'overdue', 'snapshot'];
const POOL_SIZE = 10;
const MAX_RESIDENT_MIB = 400;
export const PATIENCE = { timeout: 90_000, interval: 100 };

/** Deadlines short enough that each one passes within a round. */
export const IMPATIENT = {
  CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '1000000',
  CRYPTGUARD_UPLOAD_LEASE_SECONDS: '4',
  CRYPTGUARD_IDLE_TIMEOUT_SECONDS: '3',
  CRYPTGUARD_DATABASE_TIMEOUT_SECONDS: '2',
  CRYPTGUARD_S3_TIMEOUT_SECONDS: '1',
  CRYPTGUARD_S3_BUFFER_BYTES: `${64 * 2 ** 20}`,
  CRYPTGUARD_KEY_SERVICE_TIMEOUT_MS: '1000',
  CRYPTGUARD_SHUTDOWN_GRACE_SECONDS: '1',
  CRYPTGUARD_LOG_LEVEL: 'warn',
};

/** A real server process under traffic, and everything that must hold after each fault. */
export class Trial {
  random = seededRandom(SEED);
  traffic = new Traffic(seededRandom(SEED + 1));
  intact = new Set();

  /** `databaseUrl` reaches the database past any fault. `storedBlobs` lists the ids of all that the store holds. */
  static async begin(world) {
    const trial = Object.assign(new Trial(), world);
    await trial.start();
    trial.token = (await new Client({ url: trial.server.url }).logIn(ADMIN)).token;
    trial.keys = await trial.client.signingKeys();
    return trial;
  }

  async start() {
    this.server = await startServer(this.env);
    this.idleDescriptors = descriptorsOf(this.server).length;
  }

  get client() {
    return new Client({ url: this.server.url, token: this.token, keys: this.keys });
  }

  /** `fault` begins at a random moment of the traffic, and resolves once its cause is gone. */
  async round(fault) {
    const { counts } = this.traffic;
    const before = { ...counts };
    const stop = this.traffic.start({ url: this.server.url, token: this.token, keys: this.keys });
    try {
      await expect.poll(() => counts.done - before.done, PATIENCE).toBeGreaterThan(5);
      await sleep(this.random() * 1000);
      await fault(() => expect.poll(() => counts.unavailable, PATIENCE).toBeGreaterThan(before.unavailable + 2));
    } finally {
      await stop();
    }
    if (this.server.child.signalCode || this.server.child.exitCode === 0) await this.start();

    await expect.poll(async () => (await fetch(`${this.server.url}/readyz`)).status, PATIENCE).toBe(200);
    expect(this.traffic.wrong).toEqual([]);
    const visible = await this.checkDocuments();
    await this.checkLog();
    await this.checkLeaks(visible);
  }

  async checkDocuments() {
    const { client, traffic } = this;
    const visible = new Map();
    for await (const document of client.documents()) visible.set(document.id, document);
    expect(
      [...traffic.kept.keys()].filter((id) => !visible.has(id)),
      'lost',
    ).toEqual([]);
    expect(
      [...visible.keys()].filter((id) => traffic.deleted.get(id)),
      'back from deletion',
    ).toEqual([]);

    for (const document of visible.values()) {
      if (!traffic.kept.has(document.id) && !traffic.deleted.has(document.id)) {
        const siblings = [...visible.values()].filter(({ metadata }) => metadata.request === document.metadata.request);
        expect(siblings, 'the files of an unacknowledged upload').toHaveLength(document.metadata.files);
      }
      if (this.intact.has(document.id)) continue;
      expect((await buffer(client.download(document))).equals(contentOf(document)), document.id).toBe(true);
      this.intact.add(document.id);
    }
    // Whatever the vault shows, it has promised.
    traffic.kept = new Map([...visible].reverse());
    return [...visible.keys()];
  }

  async checkLog() {
    const { client, traffic } = this;
    const { checkpoint, entries } = await checkedLog(client, this.keys, [...traffic.checkpoints]);
    traffic.checkpoints.add(checkpoint);

    const byRequest = new Map(entries.map((entry) => [`${entry.action} ${entry.requestId}`, entry]));
    for (const [requestId, { documentId, bytes }] of traffic.received) {
      expect(byRequest.get(`document.download ${requestId}`)).toMatchObject({ documentId, outcome: 'success' });
      const ending = byRequest.get(`document.transfer ${requestId}`);
      if (ending) expect(ending.details.bytesSent).toBeGreaterThanOrEqual(bytes);
    }
    traffic.received.clear();
  }

  async checkLeaks(visible) {
    const stored = async () => (await this.storedBlobs()).filter((name) => !NOTES.includes(name)).sort();
    await expect.poll(stored, PATIENCE).toEqual(visible.sort());
    await expect
      .poll(() => descriptorsOf(this.server).filter((target) => /blobs\/.*-/.test(target)), PATIENCE)
      .toEqual([]);
    // Pooled connections and a transfer thread come with use. A leak would come with every round.
    await expect.poll(() => descriptorsOf(this.server).length, PATIENCE).toBeLessThan(this.idleDescriptors + 50);

    const sessions = `select state, now() - xact_start > '1.5 s' as stuck from pg_stat_activity
      where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()`;
    const surplus = async () => {
      const open = await superuser(this.databaseUrl, sessions);
      return open.length > POOL_SIZE + 1 ? open : open.filter(({ stuck }) => stuck);
    };
    await expect.poll(surplus, PATIENCE).toEqual([]);
    expect(residentMibOf(this.server)).toBeLessThan(MAX_RESIDENT_MIB);
  }

  /** At the end: hashes every blob once more, and compares all access with the log. */
  async conclude() {
    const { stdout } = await cli(['verify', '--json'], { env: this.env });
    expect(JSON.parse(stdout)).toMatchObject({ verified: true, unclaimedBlobs: 0 });
    expect((await this.server.stop()).code).toBe(0);
    console.log({ documents: this.intact.size, checkpoints: this.traffic.checkpoints.size, ...this.traffic.counts });
  }
}
