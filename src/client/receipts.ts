import { calculateJwkThumbprint, compactVerify, decodeJwt, decodeProtectedHeader, importJWK, type JWK } from 'jose';
import type { Receipt } from '../crypto/receipt.js';
import { ApiError } from './api-error.js';
import type { Document, Jwks } from './types.js';

/**
 * Fails unless one of the keys signed the document's receipt, and the receipt says what the document does.
 * The signature of a revoked key is not enough, since its thief can make one too.
 */
export async function checkReceipt(document: Document, jwks: Jwks): Promise<void> {
  if (await hasRevokedSigner(document, jwks)) {
    throw unverified("The receipt is signed by a revoked key. Only the document's proof can show that it is genuine.");
  }
}

/** Makes the other checks of `checkReceipt`, and fails if one of them does. */
export async function hasRevokedSigner(document: Document, { keys, revocations = [] }: Jwks): Promise<boolean> {
  await checkSignedFor(document, keys);
  const signer = decodeProtectedHeader(document.receipt).kid;
  return revocations.some((statement) => keyRevokedBy(statement) === signer);
}

/** A revocation only takes trust away, and it comes with the keys themselves. So its signature is not needed here. */
function keyRevokedBy(statement: string): unknown {
  try {
    return decodeJwt(statement).kid;
  } catch {
    throw unverified("A revocation among the vault's keys is malformed.");
  }
}

async function checkSignedFor(document: Document, keys: JWK[]): Promise<void> {
  const receipt = await verified(document.receipt, keys).catch((cause) => {
    const finding = cause instanceof ApiError ? cause.message : "The receipt's signature is not valid.";
    throw unverified(`${finding} If the vault has a new signing key, log in again to accept it.`);
  });
  const matches =
    receipt.documentId === document.id &&
    receipt.ciphertextSha256 === document.ciphertextSha256 &&
    receipt.size === document.size &&
    receipt.uploaderId === document.ownerId;
  if (!matches) throw unverified('The receipt belongs to another document.');
}

/** Through Web Crypto, which browsers have too. The server's verifier needs Node. */
async function verified(jws: string, keys: JWK[]): Promise<Receipt> {
  const thumbprints = await Promise.all(keys.map((key) => calculateJwkThumbprint(key)));
  const key = keys[thumbprints.indexOf(decodeProtectedHeader(jws).kid ?? '')];
  if (!key) throw unverified('The receipt is signed by a key that is not trusted.');
  const { payload } = await compactVerify(jws, await importJWK(key, 'ES256'), { algorithms: ['ES256'] });
  const receipt: Receipt = JSON.parse(new TextDecoder().decode(payload));
  if (receipt.v !== 1) throw unverified('The receipt is of an unknown version.');
  return receipt;
}

export function unverified(detail: string): ApiError {
  return new ApiError({ code: 'integrity_failure', detail });
}
