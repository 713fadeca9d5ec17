import { signJws, verifyJws } from './jws.js';
import type { SigningKey, TrustedKey } from './signing-keys.js';

/** What the vault attests about an upload. Signing the id with the hash ties one blob to one document. */
export interface Receipt {
  v: 1;
  documentId: string;
  /** Hex, over the whole blob. */
  ciphertextSha256: string;
  /** Plaintext bytes. */
  size: number;
  uploaderId: string;
  createdAt: string;
}

export function signReceipt(receipt: Receipt, key: SigningKey): Promise<string> {
  return signJws(receipt, key);
}

export function verifyReceipt(jws: string, trusted: readonly TrustedKey[]): Receipt {
  return verifyJws(jws, trusted);
}

export function isReceiptFor(
  receipt: Receipt,
  document: { id: string; ownerId: string; size: number; ciphertextSha256: string },
): boolean {
  return (
    receipt.documentId === document.id &&
    receipt.ciphertextSha256 === document.ciphertextSha256 &&
    receipt.size === document.size &&
    receipt.uploaderId === document.ownerId
  );
}

/** The part of an audit entry that speaks of an upload. */
export interface UploadEntry {
  at: string;
  action: string;
  outcome: string;
  documentId: string | null;
  userId: string | null;
  linkId?: string | undefined;
  details: { size?: unknown; ciphertextSha256?: unknown };
}

/** Whether the entry records the very upload that the receipt attests: its document, content, size and uploader. */
export function isUploadOf(receipt: Receipt, entry: UploadEntry): boolean {
  // A file that came through a drop link belongs to the link's creator, but its entry names only the link.
  const isDelivery = entry.userId === null && entry.linkId !== undefined;
  return (
    entry.action === 'document.upload' &&
    entry.outcome === 'success' &&
    entry.documentId === receipt.documentId &&
    entry.details.ciphertextSha256 === receipt.ciphertextSha256 &&
    entry.details.size === receipt.size &&
    (entry.userId === receipt.uploaderId || isDelivery)
  );
}
