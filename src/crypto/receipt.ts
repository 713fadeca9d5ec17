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
