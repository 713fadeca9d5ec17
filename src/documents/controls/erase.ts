import type { Caller } from '../../access/credentials/principals.js';
import { decide } from '../../access/policy.js';
import type { Change } from '../../audit/recorder.js';
import { VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import { type Document, isRetained } from '../catalogue.js';
import { changeDocument } from '../change.js';
import type { DocumentContext } from '../context.js';
import { DOCUMENTS, EARLIER_DESCRIPTIONS, LINKS, SHARES } from '../tables.js';

/** Destroys the wrapped key, the description and the blob. The receipt and the trail stay. */
export async function deleteDocument(vault: DocumentContext, caller: Caller, id: string): Promise<void> {
  await changeDocument(vault, caller, 'documents:delete', id, async (change, document) => {
    if (document.held) throw new VaultError('document_held', 'The document is under a legal hold.');
    if (isRetained(document)) {
      throw new VaultError(
        'document_retained',
        `The document is retained until ${document.retainUntil?.toISOString()}.`,
      );
    }
    // Whoever could lift a forgotten hold may as well erase without it.
    if (vault.catalogue.isErasurePaused(document) && decide(caller, 'documents:hold') !== 'allow') {
      throw new VaultError(
        'document_held',
        'The vault was restored, and may have lost a hold on this document. Until its operator has checked that, ' +
          'erasing it needs documents:hold.',
      );
    }
    await erase(vault, change, document, 'request');
  });
  // Without its key the blob is already unreadable, so a store that is down only delays the clean-up.
  await removeBlob(vault, id).catch((error) => vault.logger.warn({ error, documentId: id }, 'Blob left for later'));
}

export async function erase(
  { seals }: DocumentContext,
  change: Change,
  document: Sealed<Document>,
  reason: 'request' | 'expiry' | 'restore' | 'repair',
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

export async function removeBlob({ db, blobs }: DocumentContext, id: string): Promise<void> {
  await blobs.remove(id);
  await db.query('delete from erasures where document_id = $1', [id]);
}
