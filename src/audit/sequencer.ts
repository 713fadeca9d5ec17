import { setTimeout as sleep } from 'node:timers/promises';
import { type Checkpoint, signCheckpoint, verifyCheckpoint } from '../crypto/checkpoint.js';
import { type Frontier, leafHash } from '../crypto/merkle.js';
import { batched } from '../db/batcher.js';
import { lock, type Sql } from '../db/database.js';
import { insertAll } from '../db/insert.js';
import { hasCode } from '../errors.js';
import { raiseAlert } from './alerts/raise.js';
import type { AuditContext } from './context.js';
import { type EntryRow, hasGoodSeal, OPERATOR } from './entry.js';
import { assertExtends, readHead } from './head.js';
import { KeptCheckpoint } from './kept-checkpoint.js';
import { damaged, readFrontier } from './tree.js';

const BATCH = 2000;
/** How often an idle log is still compared with the checkpoint in the blob store. */
const IDLE_CHECK_MS = 2000;

export type SequencedContext = AuditContext & { sequencer: Sequencer };

/** Adds committed entries to the tree and signs it. Every node runs one, and a lock makes them take turns. */
export class Sequencer {
  /** Why nothing is being signed, while the log is damaged. */
  damage: string | undefined;
  /** A third witness beside the database and the blob store: catches both being rolled back under a running node. */
  private lastSeen: Checkpoint | undefined;
  private checkedAt = 0;
  private readonly kept: KeptCheckpoint;
  private keptIsBehind = false;

  /** Afterwards every entry committed before the call is under a checkpoint, unless `damage` is set. */
  readonly flush = batched<void, void>(() => this.signAll().then(() => []));

  constructor(private readonly vault: AuditContext) {
    this.kept = new KeptCheckpoint(vault.blobs, vault.settings.s3 ? 1000 : 0);
  }

  async tick(): Promise<void> {
    const due = Date.now() - this.checkedAt > IDLE_CHECK_MS || (this.keptIsBehind && this.kept.waitMs === 0);
    if (due || (!this.damage && (await this.vault.db.query('select from audit_queue limit 1')).length > 0)) {
      await this.flush();
    }
  }

  /** Like `flush`, and it waits until the blob store has that checkpoint too. */
  async finish(): Promise<void> {
    await this.flush();
    if (!this.keptIsBehind) return;
    await sleep(this.kept.waitMs + 1);
    await this.flush();
  }

  /** Stops signing on all nodes until an operator has dealt with the finding. */
  async reportDamage(finding: string): Promise<void> {
    const isNew = this.damage === undefined;
    this.setDamage(finding);
    await this.vault.audit.transaction(OPERATOR, async (change) => {
      const marked = await change.query('update audit_head set damage = $1 where damage is null returning 1', [
        finding,
      ]);
      const headless = isNew && (await change.query('select from audit_head')).length === 0;
      if (marked.length > 0 || headless) await raiseAlert(this.vault, change, { rule: 'audit_log_damaged', finding });
    });
  }

  private async signAll(): Promise<void> {
    this.checkedAt = Date.now();
    try {
      let added = 0;
      do added = await this.round(BATCH);
      while (added === BATCH);
      // The blob store gets a checkpoint only after its commit, or a crash between the two would look like a rollback.
      if (added > 0) await this.round(0);
      this.setDamage(undefined);
    } catch (error) {
      if (!hasCode(error, 'audit_log_damaged')) throw error;
      await this.reportDamage(error.message);
    }
  }

  private async round(limit: number): Promise<number> {
    const { db, signing, metrics } = this.vault;
    const { head, rows } = await db.transaction(async (tx) => {
      await lock(tx, 'sequencer');
      const { origin, frontier } = await this.checkedTree(tx);
      const rows = limit > 0 ? await this.dequeue(tx, limit) : [];
      const leaves = rows.map((row) => ({
        index: frontier.size,
        entryId: row.id,
        hashes: Buffer.concat(frontier.append(leafHash(row.entry))),
      }));
      const head = { origin, size: frontier.size, root: frontier.root() };
      if (leaves.length > 0) {
        await insertAll(tx, { audit_leaves: leaves });
        await tx.query('update audit_head set checkpoint = $1', [signCheckpoint(head, signing.active)]);
      }
      return { head, rows };
    });

    this.lastSeen = head;
    metrics.treeSize.set(head.size);
    for (const row of rows) {
      const { action, outcome } = JSON.parse(row.entry);
      metrics.entries.inc({ action, outcome });
    }
    return rows.length;
  }

  /** The stored tree, once it has proved to be the signed one and to extend every checkpoint known to us. */
  private async checkedTree(tx: Sql): Promise<{ origin: string; frontier: Frontier }> {
    const { signing } = this.vault;
    const head = await readHead(this.vault, tx);
    if (head.damage !== null) throw damaged(head.damage);
    if (head.leaves !== head.size) throw damaged(`The tree has ${head.leaves} entries, but ${head.size} were signed.`);
    const frontier = await readFrontier(tx, head.size);
    if (!frontier.root().equals(head.root)) throw damaged("The tree's hashes do not give the signed root.");

    if (this.lastSeen) await assertExtends(tx, head, this.lastSeen, 'this node saw');
    const kept = await this.kept.read();
    this.keptIsBehind = false;
    if (kept !== head.note) {
      if (kept !== undefined)
        await assertExtends(tx, head, verifyCheckpoint(kept, signing.trusted), 'in the blob store');
      this.keptIsBehind = !(await this.kept.replace(head.note));
    }
    return { origin: head.origin, frontier };
  }

  private async dequeue(tx: Sql, limit: number): Promise<EntryRow[]> {
    const rows = await tx.query<EntryRow & { index: number | null }>(
      `with taken as (
         delete from audit_queue where entry_id = any(array(select entry_id from audit_queue order by 1 limit $1))
         returning entry_id)
       select entry_id as id, entry, seal, index
       from taken left join audit_logs on id = entry_id left join audit_leaves using (entry_id) order by entry_id`,
      [limit],
    );
    for (const row of rows) {
      if (!hasGoodSeal(this.vault.keys.seal, row))
        throw damaged(`The new entry ${row.id} is missing, altered or forged.`);
      if (row.index !== null) throw damaged(`Entry ${row.index} was queued a second time.`);
    }
    return rows;
  }

  private setDamage(finding: string | undefined): void {
    if (finding !== undefined && finding !== this.damage) {
      this.vault.logger.fatal({ finding }, 'THE AUDIT LOG IS DAMAGED. Nothing more is signed. See docs/audit.md.');
    }
    this.damage = finding;
    this.vault.metrics.logDamaged.set(finding === undefined ? 0 : 1);
  }
}
