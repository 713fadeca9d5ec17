import type { Sql } from '../db/database.js';
import { type Page, type PageRequest, toPage } from '../db/page.js';
import { type Action, type Entry, type EntryRow, firstIdAt, hasGoodSeal, type Outcome } from './entry.js';
import { damaged } from './tree.js';

export interface EventFilter {
  documentId?: string | undefined;
  userId?: string | undefined;
  action?: Action | undefined;
  outcome?: Outcome | undefined;
  from?: Date | undefined;
  /** The first moment that is left out. */
  before?: Date | undefined;
}

/** An entry with its place in the tree, which is null until the next checkpoint. */
export type LoggedEntry = Entry & { index: number | null };

type Row = EntryRow & { index: number | null };

const SELECT = 'select id, entry, seal, (select index from audit_leaves where entry_id = id) from audit_logs';

/** Reads entries, from the bytes that the tree covers. An entry with a bad seal is never served. */
export class Events {
  constructor(
    private readonly db: Sql,
    private readonly sealKey: Buffer,
  ) {}

  async page(filter: EventFilter, { limit, cursor }: PageRequest, order: 'asc' | 'desc'): Promise<Page<LoggedEntry>> {
    const conditions = Object.entries({
      "entry::json->>'documentId' =": filter.documentId,
      "entry::json->>'userId' =": filter.userId,
      "entry::json->>'action' =": filter.action,
      "entry::json->>'outcome' =": filter.outcome,
      'id >=': filter.from && firstIdAt(filter.from),
      'id <': filter.before && firstIdAt(filter.before),
      [order === 'asc' ? '(id) >' : '(id) <']: cursor,
    }).filter(([, value]) => value !== undefined);
    const where = conditions.map(([test], n) => `${test} $${n + 2}`).join(' and ') || 'true';
    const rows = await this.db.query<Row>(`${SELECT} where ${where} order by id ${order} limit $1`, [
      limit + 1,
      ...conditions.map(([, value]) => value),
    ]);
    return toPage(
      rows.map((row) => this.opened(row)),
      limit,
    );
  }

  /** The download that carried a watermark. */
  async withMark(markId: string): Promise<LoggedEntry | undefined> {
    const [row] = await this.db.query<Row>(
      `${SELECT} where entry like '%"markId"%' and entry::json#>>'{details,markId}' = $1 order by id limit 1`,
      [markId],
    );
    return row && this.opened(row);
  }

  private opened(row: Row): LoggedEntry {
    if (!hasGoodSeal(this.sealKey, row)) throw damaged(`The entry ${row.id} is altered or forged.`);
    return { ...JSON.parse(row.entry), index: row.index };
  }
}
