import { OPERATOR } from '../audit/entry.js';
import type { SequencedContext } from '../audit/sequencer.js';
import type { Sql } from '../db/database.js';
import { FIRST_ID } from '../db/page.js';
import type { Cancellation } from '../errors.js';
import type { DocumentContext } from './context.js';
import { erase, removeBlob } from './erase.js';
import { DOCUMENTS } from './tables.js';

/** Erases what has expired, and removes the blobs that earlier erasures had to leave. */
export async function eraseDue(vault: DocumentContext & SequencedContext, stopping?: Cancellation): Promise<void> {
  const { db, audit, catalogue, seals, erasurePause } = vault;
  // A database that was rolled back shows as damage, and may have forgotten a hold.
  if (vault.sequencer.damage) return;
  await erasurePause.refresh();

  for await (const id of expiredIds(db, erasurePause.since)) {
    stopping?.throwIfAborted();
    await audit.transaction(OPERATOR, async (change) => {
      const document = await catalogue.lockUnchecked(change, id);
      if (!document || !seals.intact(DOCUMENTS, document) || document.erasedAt) return;
      if (catalogue.isGone(document)) await erase(vault, change, document, 'expiry');
    });
  }

  for (const { id } of await db.query<{ id: string }>('select document_id as id from erasures')) {
    stopping?.throwIfAborted();
    if (catalogue.isErased(await catalogue.unchecked(id))) await removeBlob(vault, id);
  }
}

/** The documents that only the pause keeps from being erased. */
export async function keptByPause({ db, erasurePause }: DocumentContext): Promise<string[]> {
  const ids: string[] = [];
  if (erasurePause.since) for await (const id of expiredIds(db)) ids.push(id);
  return ids;
}

/** For an operator who has put back the holds and expiries that a restore forgot. */
export async function resumeErasure({ audit, erasurePause }: DocumentContext, expired: number): Promise<void> {
  await audit.record(OPERATOR, { action: 'erasure.resume', details: { expired } });
  await erasurePause.refresh();
}

/** Candidates only. The index leaves out what is held and sorts what is retained last, so neither is ever read. */
async function* expiredIds(db: Sql, createdAfter?: Date): AsyncGenerator<string> {
  let last: { due: string; id: string } | undefined = { due: '-infinity', id: FIRST_ID };
  while (last) {
    const rows: { due: string; id: string }[] = await db.query(
      `select greatest(expires_at, retain_until)::text as due, id from documents
       where erased_at is null and expires_at is not null and not held
         and greatest(expires_at, retain_until) <= $1 and (greatest(expires_at, retain_until), id) > ($2, $3)
         and created_at > $4
       order by greatest(expires_at, retain_until), id limit 100`,
      [new Date(), last.due, last.id, createdAfter ?? '-infinity'],
    );
    yield* rows.map(({ id }) => id);
    last = rows.at(-1);
  }
}
