export interface PageRequest {
  limit: number;
  /** The id of the last row of the page before. */
  cursor?: string | undefined;
}

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

export const FIRST_ID = '00000000-0000-0000-0000-000000000000';
export const LAST_ID = 'ffffffff-ffff-ffff-ffff-ffffffffffff';

/** Makes a page from a query that asked for `limit + 1` rows. */
export function toPage<Row extends { id: string }>(rows: Row[], limit: number): Page<Row> {
  const items = rows.slice(0, limit);
  return { items, nextCursor: rows.length > limit ? (items.at(-1)?.id ?? null) : null };
}

/** Makes a page, newest first, from several queries that each asked for `limit + 1` ids. */
export function newestPage(ids: string[], limit: number): Page<string> {
  const newestFirst = [...new Set(ids)].sort().reverse();
  const items = newestFirst.slice(0, limit);
  return { items, nextCursor: newestFirst.length > limit ? (items.at(-1) ?? null) : null };
}
