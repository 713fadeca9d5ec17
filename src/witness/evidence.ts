import { parseNote } from '../crypto/attestation/note.js';
import { consistencyPath, joinSubtrees, type TreeHead, verifyConsistency } from '../crypto/merkle.js';
import type { Evidence } from './state.js';

/** For each log and kind, the first few findings and the latest few are kept, so that a flood cannot push out the first. */
const KEPT_AT_EACH_END = 8;

/**
 * Whether the two checkpoints cannot both be true: the offered tree provably has another root at the cosigned size.
 * If that size is a power of two and the offered tree is larger, the proof leaves that root out, and shows nothing.
 */
export function provesFork(cosigned: TreeHead, offered: TreeHead, proof: readonly Buffer[]): boolean {
  if (offered.size <= cosigned.size) return offered.size === cosigned.size && !offered.root.equals(cosigned.root);
  const path = consistencyPath(cosigned.size, offered.size);
  const below = proof.filter((_, step) => (path[step]?.end ?? offered.size) <= cosigned.size);
  const root = joinSubtrees(below.toReversed());
  return !root.equals(cosigned.root) && verifyConsistency({ size: cosigned.size, root }, offered, proof);
}

/** Undefined if the list has this checkpoint already. */
export function withEvidence(list: readonly Evidence[], found: Evidence): Evidence[] | undefined {
  const alike = list.filter(({ origin, kind }) => origin === found.origin && kind === found.kind);
  const { text } = parseNote(found.offered);
  if (alike.some(({ offered }) => parseNote(offered).text === text)) return undefined;
  const dropped = alike.length >= 2 * KEPT_AT_EACH_END ? alike[KEPT_AT_EACH_END] : undefined;
  return [...list.filter((item) => item !== dropped), found];
}
