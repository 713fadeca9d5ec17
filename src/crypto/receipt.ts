import { sign, verify } from 'node:crypto';
import { promisify } from 'node:util';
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

// A compact JWS with one possible header per key. Nothing in a receipt is parsed before its signature is checked,
// and nothing in it chooses an algorithm.
const COMPACT = /^([\w-]+)\.([\w-]+)\.([\w-]{86})$/;
// Signing takes about as long as a trip to the thread pool, and verifying twice that.
const verifyInPool = promisify(verify);
const dsaEncoding = 'ieee-p1363';

const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
const headerOf = ({ kid }: TrustedKey) => encode({ alg: 'ES256', kid });

export function signReceipt(receipt: Receipt, key: SigningKey): string {
  const signed = `${headerOf(key)}.${encode(receipt)}`;
  const signature = sign('sha256', Buffer.from(signed), { key: key.privateKey, dsaEncoding });
  return `${signed}.${signature.toString('base64url')}`;
}

export async function verifyReceipt(jws: string, trusted: readonly TrustedKey[]): Promise<Receipt> {
  const [, header, payload, signature] = COMPACT.exec(jws) ?? [];
  if (!header || !payload || !signature) throw refused("The receipt's signature is not valid.");
  const key = trusted.find((candidate) => headerOf(candidate) === header)?.publicKey;
  if (!key) throw refused('The receipt is signed by a key that is not trusted.');

  const signed = Buffer.from(`${header}.${payload}`);
  if (!(await verifyInPool('sha256', signed, { key, dsaEncoding }, Buffer.from(signature, 'base64url')))) {
    throw refused("The receipt's signature is not valid.");
  }
  const receipt: Receipt = JSON.parse(Buffer.from(payload, 'base64url').toString());
  if (receipt.v !== 1) throw refused('The receipt is of an unknown version.');
  return receipt;
}

function refused(finding: string): VaultError {
  return new VaultError('integrity_failure', finding);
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
