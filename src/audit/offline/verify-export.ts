import { z } from 'zod';
import { EntriesHash, type ErasureStatement, verifyStatement } from '../../crypto/certificate.js';
import { type Checkpoint, verifyCheckpoint } from '../../crypto/checkpoint.js';
import { Frontier, leafHash, verifyConsistency } from '../../crypto/merkle.js';
import { isUploadOf, verifyReceipt } from '../../crypto/receipt.js';
import type { TrustedKey } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';
import type { Entry } from '../entry.js';
import { type Erasure, erasureIn, isAbout, MAX_CERTIFIED_ERASURES } from './erasure.js';
import { kindOf } from './file-kind.js';
import { linesOf } from './lines.js';
import {
  type Attestation,
  Attestations,
  CERTIFICATE_FORMAT,
  decoded,
  PROOFS_FORMAT,
  ProvenEntry,
  parseAs,
  unproven,
  verifyProvenEntry,
} from './proven-entry.js';
import type { ProvenUpload } from './verify-evidence.js';

export interface Anchors {
  keys: readonly TrustedKey[];
  /** The note that a raw log is checked against. A report with proofs carries its own. */
  checkpoint?: string | undefined;
  /** Notes that the auditor kept. */
  earlier: string[];
  /** For a report with proofs: the JSON of the consistency proof from each earlier note. */
  consistency: string[];
}

/** A checkpoint whose signature has been checked, with the note that it came in. */
export type Signed = Checkpoint & { note: string };

interface Verified {
  entries: number;
  checkpoint: Signed;
  earlier: Signed[];
  /** As the file carried them. They have not been checked yet. */
  attestations: Attestation[];
  /** The lowest and the highest place in the log that an entry has. */
  indexes: { first: number; last: number };
}

export type VerifiedExport = Verified &
  (
    | { kind: 'log' }
    | { kind: 'report'; upload?: ProvenUpload }
    | { kind: 'certificate'; statement: ErasureStatement; jws: string; erasures: Erasure[] }
  );

/** Sees each entry as it is read. What it saw counts only if the whole file then verifies. */
type Onlooker = (entry: Entry) => void;

const VERIFIABLE =
  'Two formats can be verified: the raw log (`audit export --format log`), and JSON Lines with proofs ' +
  '(`audit export --format jsonl --proofs`).';

interface Verifier {
  take(line: Buffer): void;
  finish(): VerifiedExport;
}

/** Checks a raw log, a report with proofs or a certificate, in one pass. Fails with what is wrong, and where. */
export async function verifyExport(file: AsyncIterable<Buffer>, anchors: Anchors, see: Onlooker = () => {}) {
  let verifier: Verifier | undefined;
  for await (const lines of linesOf(file)) {
    verifier ??= verifierFor(lines, anchors, see);
    for (const line of lines) verifier.take(line);
  }
  return (verifier ?? logVerifier(anchors, see)).finish();
}

/** Takes the header off `lines`, if there is one. */
function verifierFor(lines: Buffer[], anchors: Anchors, see: Onlooker): Verifier {
  if (lines[0]?.includes(`"${PROOFS_FORMAT}"`)) return reportVerifier(String(lines.shift()), anchors, see);
  if (lines[0]?.includes(`"${CERTIFICATE_FORMAT}"`)) return certificateVerifier(String(lines.shift()), anchors, see);
  refuseOtherKinds(lines, anchors);
  return logVerifier(anchors, see);
}

function refuseOtherKinds(firstLines: Buffer[], { checkpoint }: Anchors): void {
  const kind = kindOf(firstLines.slice(0, 10).join('\n'));
  if (!kind || kind === 'a raw log') return;
  const advice = kind === 'an evidence bundle' ? 'Check it with `cryptguard evidence verify`.' : VERIFIABLE;
  const problem = `This is ${kind}, which \`audit verify\` cannot check. ${advice}`;
  // With a checkpoint, the file was put forward as the log that it signs, and that claim gets a verdict.
  throw checkpoint ? unproven(problem) : new VaultError('invalid_request', problem);
}

function logVerifier({ keys, checkpoint: note, earlier: notes }: Anchors, see: Onlooker): Verifier {
  if (!note) {
    throw new VaultError(
      'invalid_request',
      `A raw log needs --checkpoint. A report must be exported with proofs=true. ${VERIFIABLE}`,
    );
  }
  const checkpoint = signed(note, keys);
  const earlier = earlierThan(checkpoint, notes, keys).sort((a, b) => a.size - b.size);
  const frontier = new Frontier();
  /** The root that the file gives at each size that a checkpoint signs. It counts once that many entries are read. */
  const roots = new Map([checkpoint, ...earlier].map(({ size }) => [size, frontier.root()]));
  const holds = ({ size, root }: Checkpoint) => size <= frontier.size && roots.get(size)?.equals(root);

  return {
    take(line) {
      see(entryOn(line, frontier.size));
      frontier.append(leafHash(line));
      if (roots.has(frontier.size)) roots.set(frontier.size, frontier.root());
    },
    finish() {
      const broken = earlier.find((kept) => !holds(kept));
      const sound = earlier.findLast(holds)?.size ?? 0;
      if (!holds(checkpoint)) {
        const count = `The export has ${frontier.size} entries, but ${checkpoint.size} were signed.`;
        const what = frontier.size === checkpoint.size ? 'The entries do not give the signed root.' : count;
        throw unproven(`${what} The first difference is among entries ${sound} to ${(broken ?? checkpoint).size - 1}.`);
      }
      if (broken) {
        const where = `one of entries ${sound} to ${broken.size - 1} is not what was signed then`;
        throw unproven(`History was rewritten. The log matches its checkpoint, but not the earlier one: ${where}.`);
      }
      if (frontier.size > checkpoint.size) {
        const fix = `Export with size=${checkpoint.size}.`;
        throw unproven(`Entries ${checkpoint.size} to ${frontier.size - 1} are not covered by the checkpoint. ${fix}`);
      }
      const indexes = { first: 0, last: frontier.size - 1 };
      return { kind: 'log', entries: frontier.size, checkpoint, earlier, attestations: [], indexes };
    },
  };
}

/** Checks what can be told from a line alone. An entry that was altered but is well formed fails later, at the root. */
function entryOn(line: Buffer, index: number): Entry {
  const flaw = (problem: string) => unproven(`Entry ${index} (line ${index + 1}) ${problem}.`);
  if (line.length === 0) throw flaw('is missing');
  let entry: Entry | null;
  try {
    entry = JSON.parse(line.toString());
  } catch {
    throw flaw('is not valid JSON');
  }
  if (typeof entry?.id !== 'string' || typeof entry.action !== 'string') throw flaw('is not an audit entry');
  if ('index' in entry) throw flaw('comes from a report, not from the raw log. Export the report with --proofs');
  return entry;
}

const Header = z.object({ checkpoint: z.string(), attestations: Attestations.default([]) });

/** A document's proof is a report that also holds the receipt, and must then hold the upload. */
function reportVerifier(firstLine: string, anchors: Anchors, see: Onlooker): Verifier {
  const header = parseAs(Header.extend({ receipt: z.string().optional() }), firstLine, 'The first line');
  const { verified, prove } = provenLines(header, anchors);
  const receipt = header.receipt === undefined ? undefined : verifyReceipt(header.receipt, anchors.keys);
  let upload: ProvenUpload | undefined;
  let lastId = '';
  return {
    take(line) {
      const { entry, index } = prove(line);
      if (entry.id <= lastId) throw unproven(`Entry ${index} is repeated or out of order.`);
      lastId = entry.id;
      if (receipt && isUploadOf(receipt, entry)) upload = { jws: header.receipt as string, receipt, entry, index };
      see(entry);
    },
    finish() {
      if (receipt && !upload) throw unproven('The proof has no upload entry that agrees with its receipt.');
      return { kind: 'report', ...verified, upload };
    },
  };
}

function certificateVerifier(firstLine: string, anchors: Anchors, see: Onlooker): Verifier {
  const header = parseAs(Header.extend({ statement: z.string(), notice: z.string() }), firstLine, 'The first line');
  const { verified, prove } = provenLines(header, anchors);
  const statement = verifyStatement(header.statement, anchors.keys);
  if (statement.origin !== verified.checkpoint.origin) throw unproven('The statement is about another log.');
  if (statement.notice !== header.notice) throw unproven("The certificate's notice is not the one that was signed.");
  if (statement.entries > MAX_CERTIFIED_ERASURES) throw unproven('The certificate has more than a million entries.');

  const hash = new EntriesHash();
  const erasures: Erasure[] = [];
  return {
    take(line) {
      const { entry, index, leaf } = prove(line);
      const erasure = erasureIn(entry);
      if (!erasure) throw unproven(`Entry ${index} is not an erasure.`);
      if (!isAbout(statement.subject, erasure))
        throw unproven(`Entry ${index} is not one that the statement is about.`);
      erasures.push(erasure);
      if (erasures.length > statement.entries) throw unproven('The certificate has more entries than were signed.');
      hash.add(leaf);
      see(entry);
    },
    finish() {
      if (hash.count < statement.entries) {
        throw unproven(`The certificate has ${hash.count} of the ${statement.entries} entries that were signed.`);
      }
      if (hash.finish() !== statement.entriesSha256) throw unproven('The entries are not those of the statement.');
      return { kind: 'certificate', ...verified, statement, jws: header.statement, erasures };
    },
  };
}

/** What reports and certificates share: a checkpoint in the header, and then a proven entry on each line. */
function provenLines({ checkpoint: note, attestations }: z.infer<typeof Header>, anchors: Anchors) {
  const checkpoint = signed(note, anchors.keys);
  const indexes = { first: checkpoint.size, last: -1 };
  const verified: Verified = {
    entries: 0,
    checkpoint,
    earlier: extendedBy(checkpoint, anchors),
    attestations,
    indexes,
  };
  const prove = (line: Buffer) => {
    const proven = parseAs(ProvenEntry, line.toString(), `Line ${verified.entries + 2}`);
    const entry = verifyProvenEntry(proven, checkpoint);
    verified.entries += 1;
    indexes.first = Math.min(indexes.first, proven.index);
    indexes.last = Math.max(indexes.last, proven.index);
    return { entry, ...proven };
  };
  return { verified, prove };
}

const Consistency = z.object({ hashes: z.array(z.base64()).max(128) });

export function consistencyIn(json: string): Buffer[] {
  return decoded(parseAs(Consistency, json, 'The consistency proof').hashes);
}

/** The auditor's own checkpoints, each of which one of their consistency proofs must tie to `checkpoint`. */
export function extendedBy(checkpoint: Checkpoint, { keys, checkpoint: given, earlier: notes, consistency }: Anchors) {
  const earlier = earlierThan(checkpoint, given ? [...notes, given] : notes, keys);
  const proofs = consistency.map(consistencyIn);
  const unproved = earlier.filter(({ size }) => size < checkpoint.size)[proofs.length];
  if (unproved) {
    const source = `\`cryptguard audit consistency ${unproved.size} ${checkpoint.size}\``;
    throw new VaultError('invalid_request', `A report needs --consistency for each earlier checkpoint: ${source}.`);
  }
  // Two checkpoints of the same size are tied by the empty proof.
  const isTied = (kept: Checkpoint) => [[], ...proofs].some((proof) => verifyConsistency(kept, checkpoint, proof));
  const apart = earlier.find((kept) => !isTied(kept));
  if (apart)
    throw unproven(`The report's checkpoint is not proven to extend the earlier one of ${apart.size} entries.`);
  return earlier;
}

function signed(note: string, keys: readonly TrustedKey[]): Signed {
  return { ...verifyCheckpoint(note, keys), note };
}

function earlierThan(checkpoint: Checkpoint, notes: string[], keys: readonly TrustedKey[]): Signed[] {
  return notes.map((note) => {
    const kept = signed(note, keys);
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
