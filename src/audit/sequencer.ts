import type { BlobStore } from '../blobs/blob-store.js';
import { type Checkpoint, signCheckpoint, verifyCheckpoint } from '../crypto/checkpoint.js';
import { Frontier, leafHash, verifyConsistency } from '../crypto/merkle.js';
import type { SigningKeys } from '../crypto/signing-keys.js';
import { type Database, lock, type Sql } from '../db/database.js';
import { insertAll } from '../db/insert.js';
import { hasCode } from '../errors.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import { type EntryRow, hasGoodSeal } from './entry.js';
import { consistencyProof, damaged, readFrontier } from './tree.js';

const BATCH = 2000;
/** How often an idle log is still compared with the checkpoint in the blob store. */
const IDLE_CHECK_MS = 2000;

export interface SequencerParts {
  db: Database;
  blobs: BlobStore;
  signing: SigningKeys;
  sealKey: Buffer;
  logger: Logger;
  metrics: Metrics;
}

/** Gives a new vault its empty tree. From then on, a missing head is damage. */
export async function startLog(tx: Sql, vaultId: string, signing: SigningKeys): Promise<void> {
  const empty = { origin: `cryptguard/${vaultId}`, size: 0, root: new Frontier().root() };
  await tx.query('insert into audit_head (checkpoint) values ($1)', [signCheckpoint(empty, signing.active)]);
}

/** Adds committed entries to the tree and signs it. Every node runs one, and a lock makes them take turns. */
export class Sequencer {
  /** Why nothing is being signed, while the log is damaged. */
  damage: string | undefined;
  /** A third witness beside the database and the blob store: catches both being rolled back under a running node. */
  private lastSeen: Checkpoint | undefined;
  private checkedAt = 0;

  constructor(private readonly parts: SequencerParts) {}

  async tick(): Promise<void> {
    const due = Date.now() - this.checkedAt > IDLE_CHECK_MS;
    if (due || (!this.damage && (await this.parts.db.query('select from audit_queue limit 1')).length > 0)) {
      await this.flush();
    }
  }

  /** Afterwards every entry committed before the call is under a checkpoint, unless `damage` is set. */
  async flush(): Promise<void> {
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

  /** Stops signing on all nodes until an operator has dealt with the finding. */
  async reportDamage(finding: string): Promise<void> {
    this.setDamage(finding);
    await this.parts.db.query('update audit_head set damage = $1 where damage is null', [finding]);
  }

  private async round(limit: number): Promise<number> {
    const { db, signing, metrics } = this.parts;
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

    if (head.size >= (this.lastSeen?.size ?? 0)) this.lastSeen = head;
    metrics.treeSize.set(head.size);
    for (const row of rows) {
      const { action, outcome } = JSON.parse(row.entry);
      metrics.entries.inc({ action, outcome });
    }
    return rows.length;
  }

  /** The stored tree, once it has proved to be the signed one and to extend every checkpoint known to us. */
  private async checkedTree(tx: Sql): Promise<{ origin: string; frontier: Frontier }> {
    const { blobs, signing } = this.parts;
    const [row] = await tx.query<{ checkpoint: string; damage: string | null; leaves: number }>(
      'select checkpoint, damage, (select coalesce(max(index) + 1, 0) from audit_leaves) as leaves from audit_head',
    );
    if (!row) throw damaged('The database has lost its checkpoint.');
    if (row.damage !== null) throw damaged(row.damage);

    const head = verifyCheckpoint(row.checkpoint, signing.trusted);
    if (row.leaves !== head.size) throw damaged(`The tree has ${row.leaves} entries, but ${head.size} were signed.`);
    const frontier = await readFrontier(tx, head.size);
    if (!frontier.root().equals(head.root)) throw damaged("The tree's hashes do not give the signed root.");

    if (this.lastSeen) await assertExtends(tx, head, this.lastSeen, 'this node saw');
    const kept = await blobs.readCheckpoint();
    if (kept !== row.checkpoint) {
      if (kept !== undefined)
        await assertExtends(tx, head, verifyCheckpoint(kept, signing.trusted), 'in the blob store');
      await blobs.writeCheckpoint(row.checkpoint);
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
      if (!hasGoodSeal(this.parts.sealKey, row))
        throw damaged(`The new entry ${row.id} is missing, altered or forged.`);
      if (row.index !== null) throw damaged(`Entry ${row.index} was queued a second time.`);
    }
    return rows;
  }

  private setDamage(finding: string | undefined): void {
    if (finding !== undefined && finding !== this.damage) {
      this.parts.logger.fatal({ finding }, 'THE AUDIT LOG IS DAMAGED. Nothing more is signed. See docs/audit.md.');
    }
    this.damage = finding;
    this.parts.metrics.logDamaged.set(finding === undefined ? 0 : 1);
  }
}

async function assertExtends(sql: Sql, head: Checkpoint, earlier: Checkpoint, where: string): Promise<void> {
  if (earlier.size > head.size) {
    throw damaged(`The log was rolled back: it has ${head.size} entries, the checkpoint ${where} ${earlier.size}.`);
  }
  const proof = await consistencyProof(sql, earlier.size, head.size);
  if (earlier.origin !== head.origin || !verifyConsistency(earlier, head, proof)) {
    throw damaged(`The log does not extend the checkpoint of ${earlier.size} entries ${where}.`);
  }
}
