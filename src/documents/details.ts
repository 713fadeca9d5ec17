import type { Caller } from '../access/credentials/principals.js';
import { authorise } from '../access/policy.js';
import type { PurposeKeys } from '../crypto/purpose-keys.js';
import type { Document } from './catalogue.js';
import { changeDocument } from './change.js';
import type { DocumentContext } from './context.js';
import { keepIfProtected } from './controls/earlier-descriptions.js';
import { type Description, decryptDescription, encryptDescription } from './description.js';
import { DOCUMENTS } from './tables.js';

export type DocumentDetails = ReturnType<typeof detailsOf>;

export function detailsOf(keys: PurposeKeys, document: Document, description = decryptDescription(keys, document)) {
  const { id, size, ciphertextSha256, receipt, createdAt, ownerId, departmentIds } = document;
  const { watermark, held, retainUntil, expiresAt } = document;
  const custody = { size, ciphertextSha256, receipt, createdAt, ownerId, departmentIds };
  return Object.assign({ id }, description, custody, { watermark, held, retainUntil, expiresAt });
}

export async function getDetails(vault: DocumentContext, caller: Caller, id: string): Promise<DocumentDetails> {
  const document = await vault.catalogue.get(caller, 'documents:read', id);
  await vault.audit.record(caller, { action: 'document.view', documentId: id });
  return detailsOf(vault.keys, document);
}

/** Renames a document or replaces its metadata. The blob and the receipt do not depend on either. */
export function updateDescription(vault: DocumentContext, caller: Caller, id: string, patch: Partial<Description>) {
  const { seals, keys } = vault;
  authorise(caller, 'documents:read');
  return changeDocument(vault, caller, 'documents:share', id, async (change, document) => {
    const description = { ...decryptDescription(keys, document), ...patch };
    keepIfProtected(change, seals, document, caller.userId);
    const { nameIndex } = await seals.update(change, DOCUMENTS, document, encryptDescription(keys, id, description));
    await change.query('update shares set name_index = $2 where document_id = $1', [id, nameIndex]);
    change.record({ action: 'document.update', documentId: id, details: { fields: Object.keys(patch) } });
    return detailsOf(keys, document, description);
  });
}
