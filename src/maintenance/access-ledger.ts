import { API_KEYS, DEPARTMENTS, FORMER_NAMES, MEMBERSHIPS, ROLES, SESSIONS, USERS } from '../access/tables.js';
import type { Entry, SealChanges } from '../audit/entry.js';
import { cursorOver } from '../db/cursor.js';
import type { Sql } from '../db/database.js';
import { DOCUMENTS, EARLIER_DESCRIPTIONS, LINKS, SHARES } from '../documents/tables.js';
import { columnsOf, fingerprint, type Sealed, type SealedTable, type Seals } from '../seals/seals.js';
import type { Finding } from './context.js';

type Row = Record<string, unknown>;

const SEALED_TABLES: { name: string; key: readonly string[]; deciding: readonly string[] }[] = [
  ROLES,
  USERS,
  FORMER_NAMES,
  DEPARTMENTS,
  MEMBERSHIPS,
  SESSIONS,
  API_KEYS,
  DOCUMENTS,
  EARLIER_DESCRIPTIONS,
  SHARES,
  LINKS,
];

/**
 * The sealed rows that should exist, by the log. A seal cannot show that its row was once removed and has been put
 * back, or that a row is gone; this can. It counts rather than replays, since entries join the tree in no fixed order.
 */
export class AccessLedger {
  private readonly counts = new Map<string, number>();
  /** What the log would have to record to agree with the rows. Complete once `compare` has ended. */
  readonly difference: SealChanges = { added: [], removed: [] };

  add(entryText: string): void {
    if (!entryText.includes('"seals":')) return;
    const { seals }: Entry = JSON.parse(entryText);
    for (const print of seals?.added ?? []) this.count(print, 1);
    for (const print of seals?.removed ?? []) this.count(print, -1);
  }

  /** Checks every seal and, if the log is sound, every row against it. `sql` is the snapshot that the log came from. */
  async *compare(sql: Sql, seals: Seals, logIsSound: boolean): AsyncGenerator<Finding> {
    for (const table of SEALED_TABLES) {
      for await (const rows of cursorOver<Sealed<Row>>(sql, `select ${columnsOf<Row>(table)} from ${table.name}`)) {
        for (const row of rows) {
          const problem = this.judge(table, row, seals, logIsSound);
          if (!problem) continue;
          const documentId = (table.name === DOCUMENTS.name ? row.id : row.documentId) as string | undefined;
          const key = table.key.map((field) => row[field]).join('/');
          yield { documentId, problem: `The row ${key} of ${table.name} ${problem}.` };
        }
      }
    }
    for (const [print, count] of logIsSound ? this.counts : []) {
      if (count < 0) continue;
      this.difference.removed.push(...Array(count).fill(print));
      yield { problem: `The row that the log calls ${print} was removed or replaced outside the vault.` };
    }
  }

  private judge(table: SealedTable<Row>, row: Sealed<Row>, seals: Seals, logIsSound: boolean): string | undefined {
    const print = Buffer.isBuffer(row.seal) ? fingerprint(table, row) : '';
    const logged = this.counts.get(print) ?? 0;
    if (logged > 0) this.count(print, -1);
    if (!seals.intact(table, row)) return 'was changed outside the vault';
    if (logged > 0 || !logIsSound) return undefined;
    this.difference.added.push(...Array(1 - logged).fill(print));
    return 'is one that, by the log, was removed or replaced';
  }

  private count(print: string, change: number): void {
    const count = (this.counts.get(print) ?? 0) + change;
    if (count === 0) this.counts.delete(print);
    else this.counts.set(print, count);
  }
}
