import type { Database, Sql } from '../db/database.js';
import { type Condition, groupCommit, type Insertion, insertAll, type NewRows } from '../db/insert.js';
import { isDeadlock } from '../db/locks.js';
import { type Actor, type AuditEvent, type Entry, newEntry, type SealChanges, toEntryRow } from './entry.js';

/** New rows, and the entries that account for them. They reach the database together or not at all. */
export class Draft {
  private readonly rows: NewRows = {};
  private seals: SealChanges | undefined;

  constructor(
    private readonly actor: Actor,
    private readonly sealKey: Buffer,
  ) {}

  /** The row is written at the end, so queries in the same transaction do not see it. */
  insert(table: string, row: object): void {
    this.rows[table] ??= [];
    this.rows[table].push(row);
  }

  noteSeal(change: keyof SealChanges, fingerprint: string): void {
    this.seals ??= { added: [], removed: [] };
    this.seals[change].push(fingerprint);
  }

  /** The entry covers every sealed row that changed since the entry before it. */
  record(event: AuditEvent): Entry {
    const entry = newEntry(this.actor, event, this.seals);
    this.seals = undefined;
    this.insert('audit_logs', toEntryRow(this.sealKey, entry));
    this.insert('audit_queue', { entryId: entry.id });
    return entry;
  }

  finish(): NewRows {
    if (this.seals) throw new Error('A sealed row changed without an audit entry.');
    return this.rows;
  }
}

/** A draft inside a transaction, for changes that must read or update. */
export interface Change extends Draft, Sql {
  /** Runs before the commit in any case. Calling it earlier is for a change that may alter its own actor's rights. */
  confirmActor(): Promise<void>;
}

const DEADLOCK_RETRIES = 2;

/** The only way to write an entry, and so the only way to change access. No change commits unless its actor still may. */
export class Recorder {
  private readonly insertWithOthers: (insertion: Insertion) => Promise<void>;

  constructor(
    private readonly db: Database,
    private readonly sealKey: Buffer,
  ) {
    this.insertWithOthers = groupCommit(db);
  }

  /** Logs what has happened, whatever has become of the actor since. Resolves once the entry is committed. */
  record(actor: Actor, event: AuditEvent): Promise<Entry> {
    return this.commitDraft(actor, (draft) => draft.record(event));
  }

  /** Logs what is about to happen, and fails if the actor no longer may do it. */
  permit(actor: Actor, event: AuditEvent): Promise<Entry> {
    return this.insert(actor, (draft) => draft.record(event));
  }

  /** For changes that only add rows: they share a commit with concurrent requests. */
  insert<T>(actor: Actor, write: (draft: Draft) => T): Promise<T> {
    return this.commitDraft(actor, write, actor.condition);
  }

  /** `work` may run again: a revocation can deadlock with its subject's last write, and must not be the one to fail. */
  async transaction<T>(actor: Actor, work: (change: Change) => Promise<T>): Promise<T> {
    for (let retries = 0; ; retries++) {
      try {
        return await this.db.transaction((tx) => this.within(tx, actor, work));
      } catch (error) {
        if (!isDeadlock(error) || retries === DEADLOCK_RETRIES) throw error;
      }
    }
  }

  /** Joins a transaction that is already open. */
  async within<T>(tx: Sql, actor: Actor, work: (change: Change) => Promise<T>): Promise<T> {
    let confirmed: Promise<void> | undefined;
    const confirmActor = async () => {
      confirmed ??= actor.condition?.confirm(tx);
      await confirmed;
    };
    const change = Object.assign(new Draft(actor, this.sealKey), tx, { confirmActor });
    const result = await work(change);
    await confirmActor();
    await insertAll(tx, change.finish());
    return result;
  }

  private async commitDraft<T>(actor: Actor, write: (draft: Draft) => T, condition?: Condition): Promise<T> {
    const draft = new Draft(actor, this.sealKey);
    const result = write(draft);
    await this.insertWithOthers({ rows: draft.finish(), condition });
    return result;
  }
}
