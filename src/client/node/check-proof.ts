import { createPublicKey } from 'node:crypto';
import { verifyCheckpoint } from '../../crypto/checkpoint.js';
import { leafHash, verifyInclusion } from '../../crypto/merkle.js';
import { verifyReceipt } from '../../crypto/receipt.js';
import { bearsOut, signedByRevokedKey, signerOf, verifyRevocation, wasHeld } from '../../crypto/revocation.js';
import { trustedKey } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';
import { unverified } from '../receipts.js';
import type { Jwks } from '../types.js';

/** Fails unless the document's proof shows that the log held the upload of this receipt before its key was revoked. */
export async function checkProof(jws: string, proof: string, jwks: Jwks): Promise<void> {
  try {
    await assertWasHeld(jws, proof, jwks);
  } catch (error) {
    throw unverified(error instanceof VaultError ? error.message : "The document's proof is malformed.");
  }
}

async function assertWasHeld(jws: string, proof: string, jwks: Jwks): Promise<void> {
  const keys = await Promise.all(jwks.keys.map((key) => trustedKey(createPublicKey({ key, format: 'jwk' }))));
  const revocations = await Promise.all((jwks.revocations ?? []).map((statement) => verifyRevocation(statement, keys)));
  const unrevoked = keys.filter((key) => !revocations.some(({ kid }) => kid === key.kid));

  // A proof is a line with the checkpoint, and a line with the entry of the upload.
  const [header, upload] = proof.split('\n', 2).map((line) => JSON.parse(line));
  const checkpoint = verifyCheckpoint(header.checkpoint, unrevoked);
  const hashes = upload.proof.map((hash: string) => Buffer.from(hash, 'base64'));
  if (!verifyInclusion(leafHash(String(upload.leaf)), upload.index, checkpoint, hashes)) {
    throw new VaultError('integrity_failure', "The entry in the document's proof is not the one that was signed.");
  }

  const receipt = verifyReceipt(jws, keys);
  const entry = JSON.parse(upload.leaf);
  for (const revocation of revocations.filter(({ kid }) => kid === signerOf(jws))) {
    const isHeld = wasHeld(revocation, checkpoint.origin, { index: upload.index, at: entry.at });
    if (isHeld && bearsOut(entry, receipt)) continue;
    throw signedByRevokedKey('The receipt', revocation, 'This upload is not among them.');
  }
}
