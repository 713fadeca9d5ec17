import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { parsePublicKeys } from '../../src/audit/offline/public-keys.js';
import { verifyExport } from '../../src/audit/offline/verify-export.js';
import { Client } from '../../src/client/index.js';
import { sizeOf } from '../support/auditor.js';
import { cli, startServer } from '../support/cli.js';
import { ADMIN, superuser } from '../support/environment.js';
import { seededRandom } from '../support/markable-files.js';
import { SEED } from '../support/seed.js';
import { Office } from './office.js';

const PATIENCE = { timeout: 90_000, interval: 100 };

const ORPHANS_AND_LOOPS = `
  with recursive reached as (
    select id from items where parent_id::text like '00000000-%'
    union select items.id from reached join items on parent_id = reached.id)
  select id from items where id not in (select id from reached)
  union all select id from documents where erased_at is null and file_id not in (select id from reached)
  union all select id from items where kind = 'file'
    and not exists (select from documents where id = current_id and file_id = items.id and erased_at is null)`;

/** Two real nodes with an office at work on them, and everything that must hold after each fault. */
export class OfficeTrial {
  random = seededRandom(SEED);
  checked = new Set();
  checkpoints = [];

  /** `databaseUrl` reaches the database past any fault. */
  static async begin(world) {
    const trial = Object.assign(new OfficeTrial(), world);
    trial.servers = [await startServer(trial.env), await startServer(trial.env)];
    const { token } = await new Client({ url: trial.servers[0].url }).logIn(ADMIN);
    trial.office = new Office(seededRandom(SEED + 1), () => trial.servers.map(({ url }) => url), token);
    await trial.office.furnish();
    return trial;
  }

  get client() {
    return new Client({ url: this.servers[0].url, token: this.office.token });
  }

  /** `fault` begins at a random moment of the work, and resolves once its cause is gone. */
  async round(fault) {
    const { office } = this;
    const before = { ...office.counts };
    const stop = office.start();
    try {
      await expect.poll(() => office.counts.done - before.done + office.wrong.length, PATIENCE).toBeGreaterThan(8);
      await sleep(this.random() * 1000);
      await fault(() => expect.poll(() => office.counts.unavailable, PATIENCE).toBeGreaterThan(before.unavailable + 2));
    } finally {
      await stop();
    }
    for (const [n, { child }] of this.servers.entries())
      if (child.signalCode) this.servers[n] = await startServer(this.env);
    for (const { url } of this.servers)
      await expect.poll(async () => (await fetch(`${url}/readyz`)).status, PATIENCE).toBe(200);

    expect(office.wrong).toEqual([]);
    await this.checkDocuments();
    await this.checkLog();
    expect(await superuser(this.databaseUrl, ORPHANS_AND_LOOPS), 'orphans and loops').toEqual([]);
  }

  async checkDocuments() {
    const { office } = this;
    for (const id of office.promised) {
      if (!this.checked.has(id)) await office.read(id);
      this.checked.add(id);
    }
    const gone = await superuser(this.databaseUrl, 'select id from documents where erased_at is not null');
    const erased = new Set(gone.map(({ id }) => id));
    expect(
      [...office.promised].filter((id) => erased.has(id)),
      'lost',
    ).toEqual([]);
    expect(
      [...office.erased].filter((id) => !erased.has(id)),
      'back from erasure',
    ).toEqual([]);
  }

  async checkLog() {
    const { client, office } = this;
    const checkpoint = await client.checkpoint();
    const log = await buffer(client.log(sizeOf(checkpoint)));
    const keys = await parsePublicKeys(JSON.stringify(await client.signingKeys()));
    await verifyExport([log], { keys, checkpoint, earlier: this.checkpoints.slice(-3), consistency: [] });
    this.checkpoints.push(checkpoint);

    const entries = log
      .toString()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(
      entries.filter(({ outcome }) => outcome === 'integrity_failure'),
      'honest rows refused',
    ).toEqual([]);
    const downloads = entries.filter(({ action, outcome }) => action === 'document.download' && outcome === 'success');
    for (const { requestId } of downloads) office.reads.delete(requestId);
    expect([...office.reads], 'plaintext without an entry').toEqual([]);
    expect(erasedUnderHold(entries, office.heldInTrash), 'erased under a hold').toEqual([]);
  }

  /** At the end: every upload that was cut is finished, and every blob is hashed once more. */
  async conclude() {
    const { office } = this;
    const resumeOne = async () => {
      if (office.unfinished.length > 0) await office.resume();
      return office.unfinished;
    };
    await expect.poll(resumeOne, PATIENCE).toEqual([]);
    await this.checkDocuments();
    const { stdout } = await cli(['verify', '--json'], { env: this.env });
    expect(JSON.parse(stdout)).toMatchObject({ verified: true, findings: [] });
    for (const server of this.servers) expect((await server.stop()).code).toBe(0);
    console.log({ documents: office.promised.size, ...office.counts, ...office.steps });
  }
}

/** The entries that erased a folder, or a file in it, after the folder was put on hold. */
function erasedUnderHold(entries, folderIds) {
  const parentOf = new Map();
  const held = new Set();
  return entries.filter(({ action, outcome, details: { itemId, parentId } }) => {
    if (outcome !== 'success') return false;
    if (parentId) parentOf.set(itemId, parentId);
    if (action === 'item.hold' && folderIds.has(itemId)) held.add(itemId);
    return action === 'item.erase' && (held.has(itemId) || held.has(parentOf.get(itemId)));
  });
}
