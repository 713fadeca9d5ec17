import { z } from 'zod';
import { type Checkpoint, verifyCheckpoint } from '../../crypto/checkpoint.js';
import { Frontier, leafHash, verifyConsistency } from '../../crypto/merkle.js';
import type { TrustedKey } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';
import { kindOf } from './file-kind.js';
import { linesOf } from './lines.js';
import { PROOFS_FORMAT, ProvenEntry, parseAs, unproven, verifyProvenEntry } from './proven-entry.js';

export interface Anchors {
  keys: readonly TrustedKey[];
  /** The note that a raw log is checked against. A report with proofs carries its own. */
  checkpoint?: string | undefined;
  /** Notes that the auditor kept. */
  earlier: string[];
  /** For a report with proofs: the JSON of the consistency proof from each earlier note, in the same order. */
  consistency: string[];
}

export interface VerifiedExport {
  kind: 'log' | 'report';
  entries: number;
  checkpoint: Checkpoint;
  earlier: Checkpoint[];
}

const VERIFIABLE =
  'Two formats can be verified: the raw log (`audit export --format log`), and JSON Lines with proofs ' +
  '(`audit export --format jsonl --proofs`).';

interface Verifier {
  take(line: Buffer): void;
  finish(): VerifiedExport;
}

/** Checks a raw log, or a report with proofs, in one pass and constant memory. Fails with what is wrong, and where. */
export async function verifyExport(file: AsyncIterable<Buffer>, anchors: Anchors): Promise<VerifiedExport> {
  let verifier: Verifier | undefined;
  for await (const lines of linesOf(file)) {
    if (!verifier && lines[0]?.includes(`"${PROOFS_FORMAT}"`))
      verifier = reportVerifier(String(lines.shift()), anchors);
    if (!verifier) refuseOtherKinds(lines, anchors);
    verifier ??= logVerifier(anchors);
    for (const line of lines) verifier.take(line);
  }
  return (verifier ?? logVerifier(anchors)).finish();
}

function refuseOtherKinds(firstLines: Buffer[], { checkpoint }: Anchors): void {
  const kind = kindOf(firstLines.slice(0, 10).join('\n'));
  if (!kind) return;
  const advice = kind === 'an evidence bundle' ? 'Check it with `cryptguard evidence verify`.' : VERIFIABLE;
  const problem = `This is ${kind}, which \`audit verify\` cannot check. ${advice}`;
  // With a checkpoint, the file was put forward as the log that it signs, and that claim gets a verdict.
  throw checkpoint ? unproven(problem) : new VaultError('invalid_request', problem);
}

function logVerifier({ keys, checkpoint: note, earlier: notes }: Anchors): Verifier {
  if (!note) {
    throw new VaultError(
      'invalid_request',
      `A raw log needs --checkpoint. A report must be exported with proofs=true. ${VERIFIABLE}`,
    );
  }
  const checkpoint = verifyCheckpoint(note, keys);
  const earlier = earlierThan(checkpoint, notes, keys).sort((a, b) => a.size - b.size);
  const frontier = new Frontier();
  const roots = new Map(
    [0, ...earlier.map(({ size }) => size), checkpoint.size].map((size) => [size, frontier.root()]),
  );
  const holds = ({ size, root }: Checkpoint) => size <= frontier.size && roots.get(size)?.equals(root);

  return {
    take(line) {
      const problem = flawOf(line);
      if (problem) throw unproven(`Entry ${frontier.size} (line ${frontier.size + 1}) ${problem}.`);
      frontier.append(leafHash(line));
      if (roots.has(frontier.size)) roots.set(frontier.size, frontier.root());
    },
    finish() {
      const broken = earlier.find((kept) => !holds(kept));
      const sound = earlier.findLast(holds)?.size ?? 0;
      if (holds(checkpoint) && broken) {
        const where = `one of entries ${sound} to ${broken.size - 1} is not what was signed then`;
        throw unproven(`History was rewritten. The log matches its checkpoint, but not the earlier one: ${where}.`);
      }
      if (holds(checkpoint) && frontier.size > checkpoint.size) {
        const fix = `Export with size=${checkpoint.size}.`;
        throw unproven(`Entries ${checkpoint.size} to ${frontier.size - 1} are not covered by the checkpoint. ${fix}`);
      }
      if (holds(checkpoint)) return { kind: 'log', entries: frontier.size, checkpoint, earlier };

      const count = `The export has ${frontier.size} entries, but ${checkpoint.size} were signed.`;
      const what = frontier.size === checkpoint.size ? 'The entries do not give the signed root.' : count;
      throw unproven(`${what} The first difference is among entries ${sound} to ${(broken ?? checkpoint).size - 1}.`);
    },
  };
}

/** What can be told from a line alone. A careful edit shows only in the root. */
function flawOf(line: Buffer): string | undefined {
  if (line.length === 0) return 'is missing';
  try {
    const entry = JSON.parse(line.toString());
    if ('index' in entry) return 'comes from a report, not from the raw log. Export the report with --proofs';
    return typeof entry.id === 'string' && typeof entry.action === 'string' ? undefined : 'is not an audit entry';
  } catch {
    return 'is not valid JSON';
  }
}

function reportVerifier(header: string, { keys, checkpoint: given, earlier: notes, consistency }: Anchors): Verifier {
  const { checkpoint: note } = parseAs(z.object({ checkpoint: z.string() }), header, 'The first line');
  const checkpoint = verifyCheckpoint(note, keys);
  const earlier = earlierThan(checkpoint, given ? [...notes, given] : notes, keys);
  earlier.forEach((kept, n) => {
    const proof = consistency[n] ?? (kept.size === checkpoint.size ? '{"hashes":[]}' : undefined);
    if (proof === undefined) {
      const source = `\`cryptguard audit consistency ${kept.size} ${checkpoint.size}\``;
      throw new VaultError('invalid_request', `A report needs --consistency for each earlier checkpoint: ${source}.`);
    }
    const { hashes } = parseAs(z.object({ hashes: z.array(z.base64()) }), proof, 'The consistency proof');
    if (
      !verifyConsistency(
        kept,
        checkpoint,
        hashes.map((hash) => Buffer.from(hash, 'base64')),
      )
    ) {
      throw unproven(`The report's checkpoint is not proven to extend the earlier one of ${kept.size} entries.`);
    }
  });

  let [entries, lastId] = [0, ''];
  return {
    take(line) {
      const proven = parseAs(ProvenEntry, line.toString(), `Line ${entries + 2}`);
      const { id } = verifyProvenEntry(proven, checkpoint);
      if (id <= lastId) throw unproven(`Entry ${proven.index} is repeated or out of order.`);
      [entries, lastId] = [entries + 1, id];
    },
    finish: () => ({ kind: 'report', entries, checkpoint, earlier }),
  };
}

function earlierThan(checkpoint: Checkpoint, notes: string[], keys: readonly TrustedKey[]): Checkpoint[] {
  return notes.map((note) => {
    const kept = verifyCheckpoint(note, keys);
    if (kept.origin !== checkpoint.origin) {
      throw unproven('The earlier checkpoint is of another log: a different vault, or this one before a restart.');
    }
    if (kept.size > checkpoint.size) {
      throw unproven(
        `The log was rolled back: it has ${checkpoint.size} entries, the earlier checkpoint ${kept.size}.`,
      );
    }
    return kept;
  });
}
