import { verifyCheckpoint } from '../../crypto/checkpoint.js';
import { verifyConsistency } from '../../crypto/merkle.js';
import { bearsOut, checkpointOf, signedByRevokedKey, signerOf, wasHeld } from '../../crypto/revocation.js';
import type { TrustedKey } from '../../crypto/signing-keys.js';
import { hasCode } from '../../errors.js';
import type { Trust } from './trust.js';
import type { ProvenUpload } from './verify-evidence.js';
import { consistencyIn, type Signed, type VerifiedExport } from './verify-export.js';

// What revocations take away from a proof whose signatures are all good. They only ever take away, so each of them counts,
// even one whose signer was revoked later.

export function assertExportCounts(trust: Trust, verified: VerifiedExport, consistency: string[]): void {
  assertCheckpointCounts(trust, verified.checkpoint, consistency);
  assertEarlierCount(trust, verified.earlier);
  if (verified.kind === 'report' && verified.upload) {
    assertReceiptCounts(trust, verified.checkpoint.origin, verified.upload);
  }
  if (verified.kind === 'certificate') {
    assertNotRevoked(trust, verified.jws, 'The certificate', 'Ask the vault for a new one.');
  }
}

/** `consistency` holds the reader's proofs as JSON. One of them may lead from this checkpoint to the revocation's. */
export function assertCheckpointCounts(trust: Trust, checkpoint: Signed, consistency: string[]): void {
  const proofs = [[], ...consistency.map(consistencyIn)];
  for (const revocation of revocationsOver(trust, checkpoint)) {
    const { origin, size } = revocation;
    if (checkpoint.origin !== origin || checkpoint.size > size) {
      throw signedByRevokedKey('The checkpoint', revocation, 'Ask the vault for a fresh copy.');
    }
    if (proofs.some((proof) => verifyConsistency(checkpoint, checkpointOf(revocation), proof))) continue;
    const source = `\`cryptguard audit consistency ${checkpoint.size} ${size}\``;
    throw signedByRevokedKey(
      'The checkpoint',
      revocation,
      `It is not proven to be of those. Give ${source} with --consistency, or ask for a fresh copy.`,
    );
  }
}

/** The proof's own checkpoint has been shown to extend these, so only their size is in question. */
export function assertEarlierCount(trust: Trust, earlier: Signed[]): void {
  for (const checkpoint of earlier) {
    const passed = revocationsOver(trust, checkpoint).find(
      ({ origin, size }) => origin === checkpoint.origin && checkpoint.size > size,
    );
    if (passed) throw signedByRevokedKey(`The earlier checkpoint of ${checkpoint.size} entries`, passed);
  }
}

export function assertReceiptCounts(
  { revocations = [] }: Trust,
  origin: string,
  { jws, receipt, entry, index }: ProvenUpload,
): void {
  for (const revocation of revocations.filter(({ kid }) => kid === signerOf(jws))) {
    if (bearsOut(entry, receipt) && wasHeld(revocation, origin, { index, at: entry.at })) continue;
    throw signedByRevokedKey('The receipt', revocation, 'This upload is not among them.');
  }
}

/** For a statement that no entry comes with, or that the log does not hold. */
export function assertNotRevoked({ revocations = [] }: Trust, jws: string, what: string, advice: string): void {
  const revocation = revocations.find(({ kid }) => kid === signerOf(jws));
  if (revocation) throw signedByRevokedKey(what, revocation, advice);
}

export function revocationWords({ revocations = [] }: Trust): string[] {
  return revocations.map(
    ({ kid, size }) => `The key ${kid} is revoked, and was trusted only for the first ${size} entries.`,
  );
}

/** Empty if a key that is not revoked has signed the checkpoint. */
function revocationsOver({ keys, revocations = [] }: Trust, { note }: Signed) {
  if (revocations.length === 0) return [];
  const signers = keys.filter((key) => hasSigned(key, note)).map(({ kid }) => kid);
  const over = revocations.filter(({ kid }) => signers.includes(kid));
  const isRevoked = (signer: string) => over.some(({ kid }) => kid === signer);
  return signers.every(isRevoked) ? over : [];
}

function hasSigned(key: TrustedKey, note: string): boolean {
  try {
    verifyCheckpoint(note, [key]);
    return true;
  } catch (error) {
    if (!hasCode(error, 'audit_log_damaged')) throw error;
    return false;
  }
}
