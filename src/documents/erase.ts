import type { Caller } from '../access/principals.js';
import type { Sealed } from '../access/seals.js';
import { OPERATOR } from '../audit/entry.js';
import type { Change } from '../audit/recorder.js';
import { FIRST_ID } from '../db/page.js';
import { VaultError } from '../errors.js';
import { type Document, isGone, isRetained } from './catalogue.js';
import type { DocumentContext } from './context.js';
import { DOCUMENTS, EARLIER_DESCRIPTIONS, LINKS, SHARES } from './tables.js';

/** Destroys the wrapped key, the description and the blob. The receipt and the trail stay. */
export async function deleteDocument(vault: DocumentContext, caller: Caller, id: string): Promise<void> {
  await vault.audit.transaction(caller, async (change) => {
    const document = await vault.catalogue.lock(change, caller, 'documents:delete', id);
    if (document.held) throw new VaultError('document_held', 'The document is under a legal hold.');
    if (isRetained(document)) {
      throw new VaultError(
        'document_retained',
        `The document is retained until ${document.retainUntil?.toISOString()}.`,
      );
    }
    await erase(vault, change, document, 'request');
  });
  // Without its key the blob is already unreadable, so a store that is down only delays the clean-up.
  await removeBlob(vault, id).catch((error) => vault.logger.warn({ error, documentId: id }, 'Blob left for later'));
}

/** Erases what has expired, and removes the blobs that earlier erasures had to leave. */
export async function eraseDue(vault: DocumentContext, stopping?: AbortSignal): Promise<void> {
  const { db, audit, catalogue, seals } = vault;
  for (let after: string | undefined = FIRST_ID; after && !stopping?.aborted; ) {
    const due: { id: string }[] = await db.query(
      `select id from documents where erased_at is null and expires_at <= $1 and not held
       and (retain_until is null or retain_until <= $1) and id > $2 order by id limit 100`,
      [new Date(), after],
    );
    for (const { id } of due) {
      await audit.transaction(OPERATOR, async (change) => {
        const document = await catalogue.lockUnchecked(change, id);
        const expired = document && seals.intact(DOCUMENTS, document) && !document.erasedAt && isGone(document);
        if (expired) await erase(vault, change, document, 'expiry');
      });
    }
    after = due.at(-1)?.id;
  }

  for (const { id } of await db.query<{ id: string }>('select document_id as id from erasures')) {
    if (stopping?.aborted) return;
    if (catalogue.isErased(await catalogue.unchecked(id))) await removeBlob(vault, id);
  }
}

export async function erase(
  { seals }: DocumentContext,
  change: Change,
  document: Sealed<Document>,
  reason: 'request' | 'expiry' | 'restore',
) {
  const { id: documentId, receipt } = document;
  await seals.update(change, DOCUMENTS, document, { description: null, nameIndex: null, erasedAt: new Date() });
  await change.query('update documents set master_key_id = null, wrapped_key = null where id = $1', [documentId]);
  await seals.remove(change, EARLIER_DESCRIPTIONS, { documentId });
  await seals.remove(change, SHARES, { documentId });
  await seals.remove(change, LINKS, { documentId });
  await change.query('insert into erasures values ($1) on conflict do nothing', [documentId]);
  change.record({ action: 'document.delete', documentId, details: { reason, receipt } });
}

async function removeBlob({ db, blobs }: DocumentContext, id: string): Promise<void> {
  await blobs.remove(id);
  await db.query('delete from erasures where document_id = $1', [id]);
}
