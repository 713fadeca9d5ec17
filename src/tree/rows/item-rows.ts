import { withIds } from '../../db/database.js';
import { fromJsonRecord } from '../../db/rows.js';
import type { Sealed } from '../../seals/row-seal.js';
import type { Seals } from '../../seals/seals.js';
import { columnsOf } from '../../seals/tables.js';
import { ITEMS, type ItemRow } from './tables.js';

const COLUMNS = columnsOf(ITEMS);

export const NOT_IN_JSON: Record<'bytes' | 'times', (keyof Sealed<ItemRow>)[]> = {
  bytes: ['label', 'nameIndex', 'properties', 'seal'],
  times: ['retainUntil', 'graceUntil', 'createdAt', 'modifiedAt', 'trashedAt', 'lockedUntil', 'scratchUntil'],
};

const MAX_REMEMBERED_CHARACTERS = 2 ** 21;

/**
 * SQL for the rows of some items and of all folders above them, as one text with a line of JSON for each.
 * It is one statement, so that a move in between cannot give half of one path and half of another.
 */
export function rowsWithFoldersAbove(ids: string): string {
  return `(with recursive line as (
      select ${COLUMNS} from ${withIds('items', ids)}
      union
      select above.* from line, lateral (select ${COLUMNS} from items where id = line.parent_id limit 1) as above)
    select string_agg(row_to_json(line)::text, e'\\n') from line)`;
}

/** A row that came from the database, and whether it may be believed. A flaw is reported when this is asked. */
export interface FoundRow {
  row: Sealed<ItemRow>;
  isIntact(): boolean;
}

/**
 * Reads that text. Every request in a folder brings the same rows of the folders above, so a folder's line whose seal
 * was good is remembered, letter for letter. Whether the row has since been retired is asked each time.
 */
export class ItemRows {
  private readonly authentic = new Map<string, Sealed<ItemRow>>();
  private characters = 0;

  constructor(private readonly seals: Seals) {}

  /** `askedAt` is when the query was sent. */
  read(text: string | null, askedAt: number | undefined): FoundRow[] {
    return (text?.split('\n') ?? []).map((line) => {
      const known = this.authentic.get(line);
      const row = known ?? fromJsonRecord<Sealed<ItemRow>>(JSON.parse(line), NOT_IN_JSON);
      const isIntact = () => {
        if (known) return this.seals.isStillCurrent(ITEMS, row, askedAt);
        if (!this.seals.intact(ITEMS, row, askedAt)) return false;
        if (row.kind === 'folder') this.remember(line, row);
        return true;
      };
      return { row, isIntact };
    });
  }

  private remember(line: string, row: Sealed<ItemRow>): void {
    if (this.characters > MAX_REMEMBERED_CHARACTERS) {
      this.authentic.clear();
      this.characters = 0;
    }
    // A copy, since a part of a string keeps the whole of it in memory.
    this.authentic.set(Buffer.from(line).toString(), Object.freeze(row));
    this.characters += line.length;
  }
}
