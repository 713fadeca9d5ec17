import { parseNote } from '../../crypto/attestation/note.js';
import { checkpointIn } from '../../crypto/attestation/witness-request.js';
import { VaultError } from '../../errors.js';
import { type Evidence, readState, verifierKeyOf } from '../../witness/state.js';
import { counted, EXIT, print, printable, printJson } from '../output.js';

const HEADLINES: Record<Evidence['kind'], string> = {
  fork: 'FORK. The log has signed two histories.',
  bad_proof: 'A signed checkpoint came with a proof that does not hold. Ask the operator for one that does.',
};

/** It only reads, so the witness may be running. The private key is never shown. */
export async function showWitness(options: { state: string; json?: boolean }): Promise<void> {
  const state = await readState(options.state);
  if (!state) throw new VaultError('not_found', `There is no file ${printable(options.state)}.`);
  const { checkpoints, evidence } = state;
  if (evidence.some(({ kind }) => kind === 'fork')) process.exitCode = EXIT.failure;
  if (options.json) return printJson({ key: verifierKeyOf(state), checkpoints, evidence });

  print(`Key: ${verifierKeyOf(state)}`);
  for (const note of checkpoints) {
    const { origin, size } = checkpointIn(parseNote(note));
    print(`Cosigned ${counted(size, 'entry', 'entries')} of ${printable(origin)}`);
  }
  if (evidence.length === 0) print('No log has contradicted itself.');
  for (const { kind, at, cosigned, offered } of evidence) {
    print(`\n${at} ${HEADLINES[kind]}`);
    print(`Cosigned:\n${indented(cosigned)}\nOffered:\n${indented(offered)}`);
  }
}

function indented(note: string): string {
  const lines = note.trimEnd().split('\n');
  return lines.map((line) => `  ${printable(line)}`.trimEnd()).join('\n');
}
