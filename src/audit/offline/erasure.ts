import type { Subject } from '../../crypto/certificate.js';
import type { Receipt } from '../../crypto/receipt.js';
import type { Entry } from '../entry.js';

export const MAX_CERTIFIED_ERASURES = 1_000_000;

/** What an entry of the log says about the end of a document. */
export interface Erasure {
  documentId: string;
  erasedAt: string;
  /** Null where the vault erased it of its own accord, or its operator did with a command. */
  erasedBy: string | null;
  rule: string;
  uploaderId: string;
  uploadedAt: string;
  size: number;
  ciphertextSha256: string;
}

/** Only for an entry that is known to be the vault's. Its receipt is then the vault's too, whichever key signed that. */
export function erasureIn({ action, outcome, documentId, at, userId, details }: Entry): Erasure | undefined {
  if (action !== 'document.delete' || outcome !== 'success' || !documentId) return undefined;
  const receipt = payloadOf(String(details?.receipt));
  if (receipt?.documentId !== documentId) return undefined;
  const { uploaderId, createdAt: uploadedAt, size, ciphertextSha256 } = receipt;
  const rule = String(details.reason);
  return { documentId, erasedAt: at, erasedBy: userId, rule, uploaderId, uploadedAt, size, ciphertextSha256 };
}

/** An entry does not say which folder its document was in, so for items only the statement vouches. */
export function isAbout({ kind, ids, from = '' }: Subject, erasure: Erasure): boolean {
  if (kind === 'documents') return ids.includes(erasure.documentId);
  if (kind === 'uploader') return ids.includes(erasure.uploaderId);
  if (kind === 'items') return true;
  return ids.includes(erasure.erasedBy ?? '') && erasure.erasedAt >= from;
}

function payloadOf(jws: string): Receipt | undefined {
  try {
    return JSON.parse(Buffer.from(jws.split('.')[1] ?? '', 'base64url').toString());
  } catch {
    return undefined;
  }
}
