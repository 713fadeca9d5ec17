import type { Database, Sql } from '../db/database.js';
import { groupCommit, insertAll, type NewRows } from '../db/insert.js';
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
export type Change = Draft & Sql;

/** The only way to write an entry, and so the only way to change access. */
export class Recorder {
  private readonly insertWithOthers: (rows: NewRows) => Promise<void>;

  constructor(
    private readonly db: Database,
    private readonly sealKey: Buffer,
  ) {
    this.insertWithOthers = groupCommit(db);
  }

  /** Resolves once the entry is committed. */
  record(actor: Actor, event: AuditEvent): Promise<Entry> {
    return this.insert(actor, (draft) => draft.record(event));
  }

  /** For changes that only add rows: one statement, and a commit shared with concurrent requests. */
  async insert<T>(actor: Actor, write: (draft: Draft) => T): Promise<T> {
    const draft = new Draft(actor, this.sealKey);
    const result = write(draft);
    await this.insertWithOthers(draft.finish());
    return result;
  }

  transaction<T>(actor: Actor, work: (change: Change) => Promise<T>): Promise<T> {
    return this.db.transaction((tx) => this.within(tx, actor, work));
  }

  /** Joins a transaction that is already open. */
  async within<T>(tx: Sql, actor: Actor, work: (change: Change) => Promise<T>): Promise<T> {
    const change = Object.assign(new Draft(actor, this.sealKey), tx);
    const result = await work(change);
    await insertAll(tx, change.finish());
    return result;
  }
}
