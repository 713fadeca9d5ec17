import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { Client } from '../../src/client/index.js';
import { cli, startServer } from '../support/cli.js';
import { ADMIN, superuser } from '../support/environment.js';
import { seededRandom } from '../support/markable-files.js';
import { SEED } from '../support/seed.js';
import { checkedLog } from './checked-log.js';
import { Office } from './office.js';
import { OfficeWitness } from './office-witness.js';
import { PATIENCE } from './trial.js';

const ORPHANS_AND_LOOPS = `
  with recursive reached as (
    select id from items where parent_id::text like '00000000-%'
    union select items.id from reached join items on parent_id = reached.id)
  select id from items where id not in (select id from reached)
  union all select id from documents where erased_at is null and file_id not in (select id from reached)
  union all select id from items where kind = 'file'
    and not exists (select from documents where id = current_id and file_id = items.id and erased_at is null)`;

/** Two real nodes and a witness with an office at work on them, and everything that must hold after each fault. */
export class OfficeTrial {
  random = seededRandom(SEED);
  checked = new Set();
  checkpoints = [];
  servers = [];
  /** One for each node, if their time is to be stepped. */
  clocks = [];

  /** `databaseUrl` reaches the database past any fault. */
  static async begin(world, Kind = Office) {
    const trial = Object.assign(new OfficeTrial(), world);
    trial.witness = await OfficeWitness.beside(trial.env);
    await trial.startNodes();
    trial.office = new Kind(seededRandom(SEED + 1), () => trial.servers.map(({ url }) => url));
    await trial.logIn();
    await trial.office.furnish();
    return trial;
  }

  /** Starts those that have been killed, and waits until all are ready. */
  async startNodes() {
    for (const n of [0, 1]) {
      if (this.servers[n] && !this.servers[n].child.signalCode) continue;
      this.servers[n] = await startServer({ ...this.env, ...this.clocks[n]?.env });
    }
    for (const { url } of this.servers) {
      await expect.poll(async () => (await fetch(`${url}/readyz`)).status, PATIENCE).toBe(200);
    }
  }

  async logIn() {
    this.office.token = (await new Client({ url: this.servers[0].url }).logIn(ADMIN)).token;
  }

  get client() {
    return new Client({ url: this.servers[0].url, token: this.office.token });
  }

  /** `fault` begins at a random moment of the work, and resolves once its cause is gone. `mend` follows the work. */
  async round(fault, mend) {
    const { office } = this;
    const before = { ...office.counts };
    const stop = office.start();
    try {
      await this.work(8);
      await sleep(this.random() * 1000);
      await fault(() => expect.poll(() => office.counts.unavailable, PATIENCE).toBeGreaterThan(before.unavailable + 2));
    } finally {
      await stop();
    }
    await mend?.();
    await this.startNodes();
    await this.check();
  }

  /** Waits until the office has finished some more steps. */
  async work(steps) {
    const finished = () => this.office.counts.done + this.office.wrong.length;
    await expect.poll(finished, PATIENCE).toBeGreaterThan(finished() + steps);
  }

  async check() {
    expect(this.office.wrong).toEqual([]);
    await this.checkDocuments();
    await this.checkLog();
    await this.witness.expectToReach(this.office, this.checkpoints.at(-1));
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
    const { checkpoint, entries } = await checkedLog(client, await client.signingKeys(), this.checkpoints.slice(-3));
    this.checkpoints.push(checkpoint);

    const conflicts = entries.filter(({ details }) => details.rule === 'witness_conflict');
    expect(conflicts, 'conflicts with the witness').toEqual([]);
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
