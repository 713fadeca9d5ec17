import { decryptBox, encryptBox } from '../../crypto/box.js';
import type { PurposeKeys } from '../../crypto/purpose-keys.js';
import { cursorOver, readingAhead } from '../../db/cursor.js';
import type { Sql } from '../../db/database.js';
import type { Page, PageRequest } from '../../db/page.js';
import { hasCode, VaultError } from '../../errors.js';
import type { RowContext } from '../context.js';
import { plain } from '../names.js';
import { type Label, openLabel } from '../rows/label.js';
import { ITEMS, type ItemRow } from '../rows/tables.js';

// The database cannot sort or match names that it cannot read. So a page is picked here, from one pass over the labels.

const SCAN_BATCH = 2000;
const CURSOR_OWNER = 'cursor';

interface Position {
  key: string;
  id: string;
}

/** Keeps the first `limit` names after the cursor, in bounded memory. */
export class PageByName {
  private kept: Position[] = [];
  private readonly after: Position | undefined;
  /** Once enough are kept, nothing that sorts after this can be on the page. */
  private last: Position | undefined;

  constructor(
    private readonly keys: PurposeKeys,
    private readonly request: PageRequest,
  ) {
    this.after = request.cursor === undefined ? undefined : this.openCursor(request.cursor);
  }

  offer(id: string, name: string): void {
    const position = { key: plain(name), id };
    if (this.after && compare(position, this.after) <= 0) return;
    if (this.last && compare(position, this.last) > 0) return;
    this.kept.push(position);
    if (this.kept.length > 4 * this.request.limit + 1) this.last = this.trim().at(-1);
  }

  /** The ids, by name. */
  result(): Page<string> {
    const found = this.trim();
    const page = found.slice(0, this.request.limit);
    const end = found.length > page.length ? page.at(-1) : undefined;
    return { items: page.map(({ id }) => id), nextCursor: end ? this.cursorAt(end) : null };
  }

  /** One more than a page, which shows whether another follows. */
  private trim(): Position[] {
    this.kept = this.kept.sort(compare).slice(0, this.request.limit + 1);
    return this.kept;
  }

  /** Encrypted, because it holds a name and will stand in a URL. */
  private cursorAt({ id, key }: Position): string {
    return encryptBox(this.keys.description, CURSOR_OWNER, Buffer.from(id + key)).toString('base64url');
  }

  private openCursor(cursor: string): Position {
    try {
      const text = decryptBox(this.keys.description, CURSOR_OWNER, Buffer.from(cursor, 'base64url')).toString();
      return { id: text.slice(0, 36), key: text.slice(36) };
    } catch {
      throw new VaultError('invalid_request', 'query.cursor: Must be the nextCursor of the page before.');
    }
  }
}

function compare(a: Position, b: Position): number {
  if (a.key !== b.key) return a.key < b.key ? -1 : 1;
  if (a.id !== b.id) return a.id < b.id ? -1 : 1;
  return 0;
}

/** Opens the label of each row that `query` gives. No seal is checked: that is left for the rows of the page. */
export async function scanLabels(
  { keys, seals }: RowContext,
  tx: Sql,
  [query, values]: [string, unknown[]],
  visit: (id: string, label: Label) => void,
): Promise<void> {
  for await (const rows of readingAhead(cursorOver<ItemRow>(tx, query, SCAN_BATCH, values))) {
    for (const row of rows) {
      try {
        visit(row.id, openLabel(keys, row));
      } catch (error) {
        if (!hasCode(error, 'integrity_failure')) throw error;
        seals.report(ITEMS, row, 'forged');
      }
    }
  }
}
