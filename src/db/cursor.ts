import { setImmediate } from 'node:timers/promises';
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

/** Asks for the next batch before it hands one over, so that the database works while the reader does. */
export async function* readingAhead<Batch>(batches: AsyncGenerator<Batch>): AsyncGenerator<Batch> {
  let next = batches.next();
  try {
    for (let current = await next; !current.done; current = await next) {
      next = batches.next();
      // A failure is thrown when its batch is awaited. Until then it must not count as unhandled.
      next.catch(() => {});
      // The request leaves only once the promises before it have run.
      await setImmediate();
      yield current.value;
    }
  } finally {
    await next.catch(() => {});
  }
}
