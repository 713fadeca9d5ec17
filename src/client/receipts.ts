import { createPublicKey } from 'node:crypto';
import { isReceiptFor, verifyReceipt } from '../crypto/receipt.js';
import { trustedKey } from '../crypto/signing-keys.js';
import { ApiError } from './api-error.js';
import type { Document, Jwks } from './types.js';

/** Fails unless one of `keys` signed the document's receipt, and the receipt says what the document does. */
export async function checkReceipt(document: Document, { keys }: Jwks): Promise<void> {
  const trusted = await Promise.all(keys.map((key) => trustedKey(createPublicKey({ key, format: 'jwk' }))));
  const receipt = await verifyReceipt(document.receipt, trusted).catch((cause: Error) => {
    throw unverified(`${cause.message} If the vault has a new signing key, log in again to accept it.`);
  });
  if (!isReceiptFor(receipt, document)) throw unverified('The receipt belongs to another document.');
}

export function unverified(detail: string): ApiError {
  return new ApiError({ code: 'integrity_failure', detail });
}
