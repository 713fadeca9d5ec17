import { HASH_BYTES, leafHash } from '../crypto/merkle.js';
import { Conditions } from '../db/conditions.js';
import type { Sql } from '../db/database.js';
import { type Page, type PageRequest, toPage } from '../db/page.js';
import { type Action, type Entry, type EntryRow, firstIdAt, hasGoodSeal, type Outcome } from './entry.js';
import { damaged } from './tree.js';

export interface EventFilter {
  documentId?: string | undefined;
  /** Any of these. */
  userIds?: string[] | undefined;
  action?: Action | undefined;
  outcome?: Outcome | undefined;
  from?: Date | undefined;
  /** The first moment that is left out. */
  before?: Date | undefined;
  /** The last entry that may be included. */
  throughId?: string | undefined;
}

export function matches(entry: Entry, { documentId, userIds, action, outcome, from, before }: EventFilter): boolean {
  const wanted = { documentId, action, outcome };
  return (
    Object.entries(wanted).every(([field, value]) => value === undefined || entry[field as keyof Entry] === value) &&
    (!userIds || userIds.some((id) => id === entry.userId)) &&
    (!from || Date.parse(entry.at) >= from.getTime()) &&
    (!before || Date.parse(entry.at) < before.getTime())
  );
}

/** An entry with its place in the tree, which is null until the next checkpoint. */
export type LoggedEntry = Entry & { index: number | null };

type Row = EntryRow & { index: number | null; leaf: Buffer | null };

const SELECT = `select id, entry, seal, index, substring(hashes for ${HASH_BYTES}) as leaf from audit_logs
  left join lateral (select * from audit_leaves where entry_id = id limit 1) as place on true`;
const WALK_BATCH = 1000;

/** Reads entries, from the bytes that the tree covers. An entry that fails its seal or its leaf hash is never served. */
export class Events {
  constructor(
    private readonly db: Sql,
    private readonly sealKey: Buffer,
  ) {}

  async page(filter: EventFilter, { limit, cursor }: PageRequest, order: 'asc' | 'desc'): Promise<Page<LoggedEntry>> {
    const { documentId, userIds = [], action, outcome, from, before, throughId } = filter;
    const where = new Conditions();
    where.add("entry::json->>'documentId' = ?", documentId);
    where.add("entry::json->>'action' = ?", action);
    where.add("entry::json->>'outcome' = ?", outcome);
    // Only for a single id does the index give the entries in order.
    if (userIds.length === 1) where.add("entry::json->>'userId' = ?", userIds[0]);
    else where.add("entry::json->>'userId' = any(?)", filter.userIds);
    where.add('id >= ?', from && firstIdAt(from));
    where.add('id < ?', before && firstIdAt(before));
    where.add('id <= ?', throughId);
    where.add(order === 'asc' ? 'id > ?' : 'id < ?', cursor);

    const rows = await this.db.query<Row>(
      `${SELECT} where ${where.text} order by id ${order} limit ${limit + 1}`,
      where.values,
    );
    return toPage(
      rows.map((row) => this.opened(row)),
      limit,
    );
  }

  /** Every matching entry, oldest first, a batch at a time. It ends where the log ended when it began. */
  async *walk(filter: EventFilter): AsyncGenerator<LoggedEntry[]> {
    const [newest] = (await this.page(filter, { limit: 1 }, 'desc')).items;
    for (let cursor: string | undefined; newest; ) {
      const { items, nextCursor } = await this.page(
        { ...filter, throughId: newest.id },
        { limit: WALK_BATCH, cursor },
        'asc',
      );
      yield items;
      if (!nextCursor) return;
      cursor = nextCursor;
    }
  }

  /** The first or the last time that something was done. */
  async once(action: Action, which: 'first' | 'last'): Promise<LoggedEntry | undefined> {
    const filter = { action, outcome: 'success' } as const;
    const { items } = await this.page(filter, { limit: 1 }, which === 'first' ? 'asc' : 'desc');
    // The database only finds the entry. Its own sealed bytes must say what it is.
    return items.find((entry) => matches(entry, filter));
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
    if (row.leaf && !row.leaf.equals(leafHash(row.entry))) throw damaged(`Entry ${row.index} differs from its leaf.`);
    return Object.assign(JSON.parse(row.entry), { index: row.index });
  }
}
