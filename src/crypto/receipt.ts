import { CompactSign, compactVerify } from 'jose';
import { VaultError } from '../errors.js';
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
  return new CompactSign(Buffer.from(JSON.stringify(receipt)))
    .setProtectedHeader({ alg: 'ES256', kid: key.kid })
    .sign(key.privateKey);
}

export async function verifyReceipt(jws: string, trusted: readonly TrustedKey[]): Promise<Receipt> {
  const keyNamed = ({ kid }: { kid?: string }) => {
    const key = trusted.find((candidate) => candidate.kid === kid);
    if (!key) throw new VaultError('integrity_failure', 'The receipt is signed by a key that is not trusted.');
    return key.publicKey;
  };
  try {
    const { payload } = await compactVerify(jws, keyNamed, { algorithms: ['ES256'] });
    const receipt: Receipt = JSON.parse(Buffer.from(payload).toString());
    if (receipt.v !== 1) throw new VaultError('integrity_failure', 'The receipt is of an unknown version.');
    return receipt;
  } catch (cause) {
    if (cause instanceof VaultError) throw cause;
    throw new VaultError('integrity_failure', "The receipt's signature is not valid.", { cause });
  }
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
