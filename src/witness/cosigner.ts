import { createPrivateKey, type KeyObject } from 'node:crypto';
import { formatNote, formatSignature, parseNote } from '../crypto/attestation/note.js';
import { logSignatures, type NoteKey } from '../crypto/attestation/note-keys.js';
import { cosign } from '../crypto/attestation/note-signing.js';
import { checkpointIn, parseWitnessRequest, type WitnessRequest } from '../crypto/attestation/witness-request.js';
import { joinSubtrees, verifyConsistency } from '../crypto/merkle.js';
import { hasCode } from '../errors.js';
import { Slots } from '../slots.js';
import type { Logger } from '../telemetry/logger.js';
import { provesFork, withEvidence } from './evidence.js';
import { type Evidence, type State, writeState } from './state.js';

export interface Answer {
  status: number;
  body: string;
  type?: string;
}

const EMPTY_TREE = { size: 0, root: joinSubtrees([]) };
const MAX_WAITING = 256;

/** The rules of c2sp.org/tlog-witness: a checkpoint is cosigned only if it extends the last one of its log. */
export class Cosigner {
  private readonly privateKey: KeyObject;
  /** Comparing, saving and signing are one step. Otherwise two requests could each extend the same checkpoint. */
  private readonly turns = new Slots(1, MAX_WAITING, 'Too many requests are waiting.');

  constructor(
    private readonly path: string,
    private state: State,
    private readonly logKeys: readonly NoteKey[],
    private readonly logger: Logger,
  ) {
    this.privateKey = createPrivateKey(state.privateKey);
  }

  async addCheckpoint(body: string): Promise<Answer> {
    let request: WitnessRequest;
    try {
      request = parseWitnessRequest(body);
    } catch (error) {
      if (!hasCode(error, 'invalid_request', 'integrity_failure')) throw error;
      return refusal(400, error.message);
    }
    const { checkpoint, note, oldSize } = request;
    if (!this.logKeys.some(({ name }) => name === checkpoint.origin))
      return refusal(404, 'This log is not known here.');
    const signatures = this.signaturesOfLog(request);
    if (signatures.length === 0) return refusal(403, 'The checkpoint has no valid signature by a key of its log.');
    if (oldSize > checkpoint.size) return refusal(400, "The old size is larger than the checkpoint's.");
    return this.turns.run(() => this.decide(request, formatNote({ text: note.text, signatures })));
  }

  /** Resolves once no request is being decided. */
  idle(): Promise<void> {
    return this.turns.run(async () => {});
  }

  private signaturesOfLog({ note }: WitnessRequest) {
    try {
      return logSignatures(note, this.logKeys);
    } catch (error) {
      if (!hasCode(error, 'integrity_failure')) throw error;
      return [];
    }
  }

  private async decide({ oldSize, proof, note, checkpoint }: WitnessRequest, offered: string): Promise<Answer> {
    const { origin } = checkpoint;
    const cosigned = this.state.checkpoints.find((kept) => kept.startsWith(`${origin}\n`));
    const last = cosigned ? checkpointIn(parseNote(cosigned)) : EMPTY_TREE;
    const isCurrent = oldSize === last.size;
    // Any tree extends the empty one, so the proof would not notice a false root for size 0.
    const hasFalseEmptyRoot = checkpoint.size === 0 && !checkpoint.root.equals(EMPTY_TREE.root);
    const isConsistent = isCurrent && !hasFalseEmptyRoot && verifyConsistency(last, checkpoint, proof);

    if (cosigned && !isConsistent) {
      const hashes = proof.map((hash) => hash.toString('base64'));
      const found = { origin, at: new Date().toISOString(), cosigned, offered, proof: hashes };
      // A log that has only guessed our size wrongly has done nothing amiss.
      if (provesFork(last, checkpoint, proof)) await this.keep({ ...found, kind: 'fork' });
      else if (isCurrent) await this.keep({ ...found, kind: 'bad_proof' });
    }
    if (!isCurrent) return { status: 409, body: `${last.size}\n`, type: 'text/x.tlog.size' };
    if (!isConsistent) return refusal(422, 'The checkpoint does not extend the one that was cosigned before.');

    // On disk first: a cosignature that a restart could forget would let a second history be cosigned.
    if (checkpoint.size > last.size) {
      const others = this.state.checkpoints.filter((kept) => kept !== cosigned);
      await this.save({ ...this.state, checkpoints: [...others, offered] });
    }
    return { status: 200, body: formatSignature(cosign(note.text, this.state.name, this.privateKey, new Date())) };
  }

  private async keep(found: Evidence): Promise<void> {
    const evidence = withEvidence(this.state.evidence, found);
    if (!evidence) return;
    if (found.kind === 'fork') this.logger.fatal(found, 'THE LOG HAS SIGNED TWO HISTORIES');
    else this.logger.error(found, 'A signed checkpoint came with a proof that does not hold');
    await this.save({ ...this.state, evidence });
  }

  private async save(state: State): Promise<void> {
    await writeState(this.path, state);
    this.state = state;
  }
}

export function refusal(status: number, reason: string): Answer {
  return { status, body: `${reason}\n` };
}
