import { formatVerifierKey } from '../../crypto/attestation/note-keys.js';
import type { Witness } from '../../crypto/attestation/witness-policy.js';
import type { AuditContext } from '../context.js';

/** A checkpoint with what outsiders have said of it. It counts only once `checkAttestation` has passed it. */
export interface Attestation {
  note: string;
  /** An RFC 3161 token, in base64. */
  token?: string | undefined;
}

/** How it has gone with one witness, or with the authority. */
export interface Health {
  /** The size of the last checkpoint that it attested, and when that was. */
  size: number;
  attestedAt?: string | undefined;
  answerMs: number;
  /** Rounds in a row without a usable answer, and what was wrong in the last. */
  failures: number;
  problem?: string | undefined;
  /** It stands until this witness cosigns again. */
  conflict?: string | undefined;
}

/**
 * Where the log stands with its attesters. The nodes share it as a note in the blob store, so that a database writer
 * can neither hide a conflict nor have an older checkpoint served as the newest.
 */
export interface Standing {
  origin: string;
  /** By verifier key. */
  witnesses: Record<string, Health>;
  authority?: Health | undefined;
  witnessed?: Attestation & { size: number; at: string };
  stamped?: Attestation & { size: number };
}

/** A restarted log is a new one to its witnesses, and starts afresh. */
export async function readStanding({ notes }: AuditContext, origin: string): Promise<Standing> {
  const noted = await notes.read<Standing>('witnesses');
  return noted?.origin === origin ? noted : { origin, witnesses: {} };
}

export function healthOf(standing: Standing, witness: Witness): Health | undefined {
  return standing.witnesses[formatVerifierKey(witness.key)];
}

/** The witnesses that the vault asks: those with a URL. */
export function askedWitnesses({ attesters }: AuditContext): Witness[] {
  return attesters.policy?.witnesses.filter(({ url }) => url !== undefined) ?? [];
}

export function conflictsIn(vault: AuditContext, standing: Standing): string[] {
  return askedWitnesses(vault).flatMap((witness) => {
    const conflict = healthOf(standing, witness)?.conflict;
    return conflict ? `The witness ${witness.name} disagrees with the log. ${conflict}` : [];
  });
}

/** Every node shows the same, whichever of them asked. */
export function showInMetrics(vault: AuditContext, standing: Standing): void {
  const { metrics, attesters } = vault;
  const isUp = (health: Health | undefined) => Number(health?.failures === 0 && !health.conflict);
  for (const witness of askedWitnesses(vault)) {
    const health = healthOf(standing, witness);
    const labels = { witness: witness.name };
    metrics.witnessUp.set(labels, isUp(health));
    metrics.witnessConflict.set(labels, health?.conflict ? 1 : 0);
    metrics.witnessAnswerSeconds.set(labels, (health?.answerMs ?? 0) / 1000);
  }
  metrics.witnessedTime.set(standing.witnessed ? Date.parse(standing.witnessed.at) / 1000 : 0);
  if (attesters.authority) {
    metrics.authorityUp.set({ authority: new URL(attesters.authority.url).host }, isUp(standing.authority));
  }
}
