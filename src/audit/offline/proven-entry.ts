import { z } from 'zod';
import type { Checkpoint } from '../../crypto/checkpoint.js';
import { leafHash, verifyInclusion } from '../../crypto/merkle.js';
import { VaultError } from '../../errors.js';
import type { Entry } from '../entry.js';

// This folder needs only files and a public key: no server, no database and no secret.

export const PROOFS_FORMAT = 'cryptguard-proofs/1';
export const EVIDENCE_FORMAT = 'cryptguard-evidence/1';

export const ProvenEntry = z.object({ index: z.int().min(0), leaf: z.string(), proof: z.array(z.base64()).max(64) });
export type ProvenEntry = z.infer<typeof ProvenEntry>;

export function unproven(finding: string): VaultError {
  return new VaultError('integrity_failure', finding);
}

export function verifyProvenEntry({ index, leaf, proof }: ProvenEntry, checkpoint: Checkpoint): Entry {
  const hashes = proof.map((hash) => Buffer.from(hash, 'base64'));
  if (!verifyInclusion(leafHash(leaf), index, checkpoint, hashes)) {
    throw unproven(`Entry ${index} is not the one that was signed: it, its place or its proof was altered.`);
  }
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
