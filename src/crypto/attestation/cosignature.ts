import { badNote, type Note, type NoteSignature } from './note.js';
import { logSignatures, type NoteKey, signaturesBy, verifies } from './note-keys.js';
import { quorumTime, type Witness, type WitnessPolicy } from './witness-policy.js';

// A witness's statement that, at a time, a checkpoint extended all it had seen of that log (c2sp.org/tlog-cosignature).

export interface Cosignature {
  witness: Witness;
  /** By the witness's clock, rounded down to the second. */
  at: Date;
  line: NoteSignature;
}

export interface Witnessing {
  /** One for each of the policy's witnesses that has cosigned, in the policy's order. */
  cosignatures: Cosignature[];
  meetsPolicy: boolean;
  /** When the quorum was complete. Undefined if it is not, and under `quorum none`, which proves no time. */
  witnessedAt: Date | undefined;
}

const TIME_BYTES = 8;
/** The last second of the year 9999. */
const MAX_SECONDS = 253_402_300_799;

export function cosignedText(text: string, seconds: number): string {
  return `cosignature/v1\ntime ${seconds}\n${text}`;
}

export function cosignatureLine({ name, id }: NoteKey, seconds: number, signature: Buffer): NoteSignature {
  const time = Buffer.from(seconds.toString(16).padStart(2 * TIME_BYTES, '0'), 'hex');
  return { name, keyId: id, bytes: Buffer.concat([time, signature]) };
}

/**
 * Which of the policy's witnesses have cosigned the note, and whether they are enough. Other lines are passed over.
 * Fails if a line of a listed key is false, or if the policy lists logs and none of them has signed.
 */
export function checkWitnesses(note: Note, policy: WitnessPolicy): Witnessing {
  if (policy.logs.length > 0 && logSignatures(note, policy.logs).length === 0) {
    throw badNote('is not signed by a log that the policy lists');
  }
  const cosignatures = policy.witnesses.flatMap((witness) => cosignatureBy(note, witness) ?? []);
  const times = new Map(cosignatures.map(({ witness, at }) => [witness, at.getTime()]));
  const completeAt = policy.quorum && quorumTime(policy.quorum, times);
  return {
    cosignatures,
    meetsPolicy: policy.quorum === undefined || completeAt !== undefined,
    witnessedAt: completeAt === undefined ? undefined : new Date(completeAt),
  };
}

/** The earliest, if the witness has cosigned more than once. */
export function cosignatureBy(note: Note, witness: Witness): Cosignature | undefined {
  const cosignatures = signaturesBy(note, witness.key).map((line) => {
    const seconds = Number.parseInt(line.bytes.subarray(0, TIME_BYTES).toString('hex'), 16);
    if (!(seconds > 0 && seconds <= MAX_SECONDS))
      throw badNote(`has a cosignature of ${witness.name} without a real time`);
    if (!verifies(witness.key, cosignedText(note.text, seconds), line.bytes.subarray(TIME_BYTES))) {
      throw badNote(`has a false cosignature of ${witness.name}`);
    }
    return { witness, at: new Date(seconds * 1000), line };
  });
  return cosignatures.sort((a, b) => a.at.getTime() - b.at.getTime())[0];
}
