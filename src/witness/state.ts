import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { readFile, rm } from 'node:fs/promises';
import { z } from 'zod';
import { replaceFile } from '../blobs/disk/files.js';
import { parseNote } from '../crypto/attestation/note.js';
import { formatVerifierKey } from '../crypto/attestation/note-keys.js';
import { ed25519NoteKey } from '../crypto/attestation/note-signing.js';
import { checkpointIn } from '../crypto/attestation/witness-request.js';
import { systemCode, VaultError } from '../errors.js';

// A witness's one file. The key is in it, so that a witness that loses its memory also loses its identity.

const Evidence = z.strictObject({
  origin: z.string(),
  /** A fork is proven by the evidence itself. A bad proof may also be anyone's replay of a true checkpoint. */
  kind: z.enum(['fork', 'bad_proof']),
  at: z.iso.datetime(),
  cosigned: z.string(),
  offered: z.string(),
  proof: z.array(z.string()),
});

const State = z.strictObject({
  format: z.literal('cryptguard-witness/1'),
  name: z.string(),
  privateKey: z.string(),
  /** The newest that was cosigned of each log, with that log's signatures. */
  checkpoints: z.array(z.string()),
  evidence: z.array(Evidence),
});

export type Evidence = z.infer<typeof Evidence>;
export type State = z.infer<typeof State>;

export function newState(name: string): State {
  const privateKey = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  return { format: 'cryptguard-witness/1', name, privateKey, checkpoints: [], evidence: [] };
}

export function verifierKeyOf({ name, privateKey }: State): string {
  return formatVerifierKey(ed25519NoteKey(name, 'cosignature', createPrivateKey(privateKey)));
}

/** Undefined only if there is no such file. A file that cannot be understood is never taken for an empty one. */
export async function readState(path: string): Promise<State | undefined> {
  const text = await readFile(path, 'utf8').catch((error) => {
    if (systemCode(error) !== 'ENOENT') throw error;
  });
  if (text === undefined) return undefined;
  try {
    const state = State.parse(JSON.parse(text));
    if (createPrivateKey(state.privateKey).asymmetricKeyType !== 'ed25519') throw new TypeError();
    for (const note of state.checkpoints) checkpointIn(parseNote(note));
    return state;
  } catch {
    const advice = 'Do not put an older copy in its place. Start with a new file, which makes a new key.';
    throw new VaultError('integrity_failure', `${path} is damaged, or is not the state of a witness. ${advice}`);
  }
}

/** Atomic and durable. Only the holder of the lock may call it. */
export async function writeState(path: string, state: State): Promise<void> {
  const draft = `${path}.draft`;
  await rm(draft, { force: true });
  await replaceFile(path, `${JSON.stringify(state, null, 2)}\n`, draft);
}
