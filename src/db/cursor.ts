import type { Sql } from './database.js';

/** A query's rows in batches, however many there are. It needs a transaction, and runs one at a time in it. */
export async function* cursorOver<Row>(
  tx: Sql,
  query: string,
  batch = 500,
  values: unknown[] = [],
): AsyncGenerator<Row[]> {
  await tx.query(`declare walk no scroll cursor for ${query}`, values);
  for (;;) {
    const rows = await tx.query<Row>(`fetch ${batch} from walk`);
    if (rows.length === 0) break;
    yield rows;
  }
  await tx.query('close walk');
}
