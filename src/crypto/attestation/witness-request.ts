import { VaultError } from '../../errors.js';
import type { Checkpoint } from '../checkpoint.js';
import { HASH_BYTES } from '../merkle.js';
import { badNote, fromBase64, MAX_NOTE_BYTES, type Note, parseNote } from './note.js';

// The body of `POST /add-checkpoint` (c2sp.org/tlog-witness).

export interface WitnessRequest {
  /** The size at which the log believes the witness to be. */
  oldSize: number;
  proof: Buffer[];
  note: Note;
  /** What the note says. Its signatures have not been checked. */
  checkpoint: Checkpoint;
}

const MAX_PROOF_LINES = 63;
/** The longest note, and 4 KiB for the size and the proof. */
export const MAX_REQUEST_BYTES = MAX_NOTE_BYTES + 4096;
const SIZE = /^(0|[1-9]\d{0,14})$/;

export function formatWitnessRequest(oldSize: number, proof: readonly Buffer[], note: string): string {
  return `old ${oldSize}\n${proof.map((hash) => `${hash.toString('base64')}\n`).join('')}\n${note}`;
}

export function parseWitnessRequest(body: string): WitnessRequest {
  const gap = body.indexOf('\n\n');
  if (gap < 0) throw badRequest('has no empty line before the checkpoint');
  const [first = '', ...lines] = body.slice(0, gap).split('\n', MAX_PROOF_LINES + 2);
  const oldSize = first.slice('old '.length);
  if (!first.startsWith('old ') || !SIZE.test(oldSize)) throw badRequest('must start with "old" and a size');
  if (lines.length > MAX_PROOF_LINES) throw badRequest(`has a proof of more than ${MAX_PROOF_LINES} lines`);

  const proof = lines.map((line) => {
    const hash = fromBase64(line);
    if (hash?.length !== HASH_BYTES) throw badRequest('has a proof line that is not a hash');
    return hash;
  });
  const note = parseNote(body.slice(gap + 2));
  return { oldSize: Number(oldSize), proof, note, checkpoint: checkpointIn(note) };
}

/** Of any log. Other logs may put further lines after the root. */
export function checkpointIn({ text }: Note): Checkpoint {
  const lines = text.slice(0, -1).split('\n');
  const [origin, size = '', encodedRoot = ''] = lines;
  const root = fromBase64(encodedRoot);
  if (!origin || !SIZE.test(size) || root?.length !== HASH_BYTES || lines.includes('')) {
    throw badNote('is not a checkpoint');
  }
  return { origin, size: Number(size), root };
}

function badRequest(problem: string): VaultError {
  return new VaultError('invalid_request', `The request ${problem}.`);
}
