import { z } from 'zod';
import type { Checkpoint } from '../../crypto/checkpoint.js';
import { leafHash, verifyInclusion } from '../../crypto/merkle.js';
import { VaultError } from '../../errors.js';
import type { Entry } from '../entry.js';

// This folder needs only files and a public key: no server, no database and no secret.
// It also runs in a browser, on the few parts of Node that verifier/node/ supplies.

export const PROOFS_FORMAT = 'cryptguard-proofs/1';
export const EVIDENCE_FORMAT = 'cryptguard-evidence/1';
export const CERTIFICATE_FORMAT = 'cryptguard-erasure/1';
export const ATTESTATIONS_FORMAT = 'cryptguard-attestations/1';

export const ProvenEntry = z.object({ index: z.int().min(0), leaf: z.string(), proof: z.array(z.base64()).max(64) });
export type ProvenEntry = z.infer<typeof ProvenEntry>;

/** A checkpoint that others have cosigned or stamped, with the proof that a later checkpoint extends it. */
export const Attestation = z.object({
  checkpoint: z.string().describe('A signed note, with its cosignatures'),
  timestamps: z.array(z.base64()).max(8).describe('RFC 3161 tokens over its first three lines'),
  consistency: z.array(z.base64()).max(128),
});
export type Attestation = z.infer<typeof Attestation>;

export const Attestations = z.array(Attestation).max(8);

export const decoded = (hashes: string[]) => hashes.map((hash) => Buffer.from(hash, 'base64'));

export function unproven(finding: string): VaultError {
  return new VaultError('integrity_failure', finding);
}

const EntryShape = z.object({
  id: z.string(),
  at: z.string(),
  action: z.string(),
  outcome: z.string(),
  details: z.object({}),
});

export function verifyProvenEntry({ index, leaf, proof }: ProvenEntry, checkpoint: Checkpoint): Entry {
  if (!verifyInclusion(leafHash(leaf), index, checkpoint, decoded(proof))) {
    throw unproven(`Entry ${index} is not the one that was signed: it, its place or its proof was altered.`);
  }
  // The operator can sign any bytes, and a verifier must answer those with a finding too.
  parseAs(EntryShape, leaf, `Entry ${index}`);
  return JSON.parse(leaf);
}

/** `what` names the input in the error. */
export function parseAs<T>(schema: z.ZodType<T>, text: string, what: string): T {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw unproven(`${what} is not valid JSON. It may have been cut short.`);
  }
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw unproven(`${what} is malformed at "${parsed.error.issues[0]?.path.join('.') || 'the top'}".`);
}
