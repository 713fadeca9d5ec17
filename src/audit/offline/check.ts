import { createHash } from 'node:crypto';
import { blobSize } from '../../crypto/chunked-cipher.js';
import { verifyDelivery } from '../../crypto/delivery.js';
import { type Receipt, verifyReceipt } from '../../crypto/receipt.js';
import { VaultError } from '../../errors.js';
import { counted } from '../../text/printable.js';
import { erasureWords } from './erasure-words.js';
import { KIND_SHOWS_WITHIN, kindOf } from './file-kind.js';
import { unproven } from './proven-entry.js';
import {
  assertCheckpointCounts,
  assertEarlierCount,
  assertExportCounts,
  assertNotRevoked,
  assertReceiptCounts,
  revocationWords,
} from './revoked.js';
import { MAX_BYTES, type Source, startOf, textOf } from './source.js';
import type { Trust } from './trust.js';
import { plain, type Verdict } from './verdict.js';
import { verifyEvidence } from './verify-evidence.js';
import { type Anchors, extendedBy, type VerifiedExport, verifyExport } from './verify-export.js';
import { attestationsIn, vouch } from './vouch.js';

// Each kind of proof, from the reader's files to a verdict in words. The command line and the browser both start here.

/** Small files that go with a proof, as text. */
export interface Companions extends Omit<Anchors, 'keys'> {
  /** For a raw log, which has no room for its own. */
  attestations?: string | undefined;
}

export const ALONE: Companions = { earlier: [], consistency: [] };

const TRUTH = 'That the vault recorded all that happened, and nothing else. A log shows what was written down.';

/** Tells from its start what `proof` is. `file` is the document that it is about. */
export async function check(proof: Source, file: Source | undefined, trust: Trust, also = ALONE): Promise<Verdict> {
  const start = await startOf(proof, KIND_SHOWS_WITHIN);
  const kind = kindOf(start);
  const needsFile = () => {
    if (file) return file;
    throw new VaultError('invalid_request', `This is ${kind} for one file. Give that file too.`);
  };

  if (kind === 'an evidence bundle') {
    return checkBundle(await textOf(proof, 'The bundle', MAX_BYTES.bundle), needsFile(), trust, also);
  }
  if (kind === 'a receipt') {
    const jws = await textOf(proof, 'The receipt', MAX_BYTES.receipt);
    return isDelivery(jws) ? checkDelivery(jws, needsFile(), trust) : checkReceipt(jws, file, trust);
  }
  if (kind === 'a raw log' || kind === 'a report with proofs' || kind === 'a certificate of erasure') {
    return checkExport(proof, file, trust, also);
  }
  const expected = 'a proof, an evidence bundle, a receipt, a certificate of erasure or a raw log';
  throw unproven(`This is ${kind ? `${kind}, and ` : ''}not ${expected}.`);
}

export async function checkBundle(json: string, file: Source, trust: Trust, also = ALONE): Promise<Verdict> {
  const { receipt, checkpoint, note, attestations, entries, uploadIndex, upload } = await verifyEvidence(
    json,
    file.read(),
    trust.keys,
  );
  const earlier = extendedBy(checkpoint, { keys: trust.keys, ...also });
  assertCheckpointCounts(trust, { ...checkpoint, note }, also.consistency);
  assertEarlierCount(trust, earlier);
  assertReceiptCounts(trust, checkpoint.origin, upload);
  const last = entries.reduce((highest, { index }) => Math.max(highest, index), 0);
  const claim = { what: 'the upload', needed: uploadIndex, last };
  const outside = await vouch({ checkpoint: { ...checkpoint, note }, earlier, attestations }, claim, trust);
  const rows = entries.map(({ at, action, outcome, userId, linkId, index }) => [
    at,
    action,
    outcome,
    userId ?? linkId ?? '-',
    String(index),
  ]);
  return {
    proven: [`This is the file that ${uploaded(receipt)}.`, ...earlier.map(extension), ...revocationWords(trust)],
    table: {
      title: `These entries are in the log signed for ${checkpoint.origin}:`,
      heading: ['Time', 'Action', 'Outcome', 'By', 'Entry'],
      rows,
    },
    vouched: outside.vouched,
    notProven: [...outside.notProven, 'That these are all of its entries. Only the raw log shows that.', TRUTH],
    facts: { receipt, checkpoint: plain(checkpoint), entries, ...outside.facts },
  };
}

export async function checkDelivery(text: string, file: Source, trust: Trust): Promise<Verdict> {
  const delivery = await verifyDelivery(unwrapped(text), file.read(), trust.keys);
  assertNotRevoked(
    trust,
    unwrapped(text),
    'The delivery receipt',
    "The log does not hold it. Ask for the document's evidence.",
  );
  const { name, deliveredAt, documentId } = delivery;
  return {
    proven: [`This file was delivered as "${name}" at ${deliveredAt}, and became document ${documentId}.`],
    vouched: [],
    notProven: [...unlogged(trust), 'Who sent it. Anyone who had the link could.'],
    facts: { delivery },
  };
}

async function checkReceipt(text: string, file: Source | undefined, trust: Trust): Promise<Verdict> {
  const receipt = verifyReceipt(unwrapped(text), trust.keys);
  assertNotRevoked(trust, unwrapped(text), 'The receipt', "Only the document's proof can show that it is one of them.");
  const notProven = unlogged(trust);
  const { proven, isPartial, ...compared } = await compare(receipt, file);
  return {
    proven: [signedUpload(receipt), ...proven],
    vouched: [],
    notProven: [...compared.notProven, ...notProven],
    isPartial,
    facts: { kind: 'receipt', receipt },
  };
}

export async function checkExport(proof: Source, file: Source | undefined, trust: Trust, also: Companions) {
  const verified = await verifyExport(proof.read(), { keys: trust.keys, ...also });
  const { kind, entries, checkpoint, earlier } = verified;
  assertExportCounts(trust, verified, also.consistency);
  const { claim, facts, ...words } = await wordsFor(verified, file);
  const attestations = also.attestations ? attestationsIn(also.attestations) : verified.attestations;
  const outside = await vouch({ checkpoint, earlier, attestations }, { ...claim, last: verified.indexes.last }, trust);
  return {
    ...words,
    proven: [...words.proven, ...earlier.map(extension), ...revocationWords(trust)],
    vouched: outside.vouched,
    notProven: [...words.notProven, ...outside.notProven],
    facts: { kind, entries, checkpoint: plain(checkpoint), earlier: earlier.map(plain), ...facts, ...outside.facts },
  } satisfies Verdict;
}

type Words = Omit<Verdict, 'vouched' | 'facts'> & { claim: { what?: string; needed: number }; facts?: object };

async function wordsFor(verified: VerifiedExport, file: Source | undefined): Promise<Words> {
  const { entries, indexes } = verified;
  const { origin } = verified.checkpoint;
  if (verified.kind === 'report' && verified.upload) {
    const { receipt, index } = verified.upload;
    const compared = await compare(receipt, file);
    const logged = `The upload is in the log signed for ${origin}.`;
    return {
      ...compared,
      proven: [signedUpload(receipt), logged, ...compared.proven],
      claim: { what: 'the upload', needed: index },
      facts: { receipt },
    };
  }
  if (file)
    throw new VaultError('invalid_request', `A ${verified.kind} says nothing of a file's content. Leave the file out.`);

  if (verified.kind === 'certificate') {
    const { statement, erasures } = verified;
    const claim = { what: erasures.length === 1 ? 'the erasure' : 'each erasure', needed: indexes.last };
    return { ...erasureWords(statement, erasures), claim, facts: { statement, erasures } };
  }
  const finding =
    verified.kind === 'log'
      ? `All ${entries} entries are the ones signed for ${origin}.`
      : `Each of the ${entries} entries is in the log signed for ${origin}. Only the raw log proves that none was left out.`;
  return { proven: [finding], notProven: [TRUTH], claim: { needed: entries > 0 ? indexes.first : 0 } };
}

/** A receipt has the hash of the encrypted blob. Without the key it can refute a file by its size, but not confirm it. */
async function compare(receipt: Receipt, file: Source | undefined) {
  const advice = 'A receipt has only the hash of the encrypted copy. An evidence bundle can tie a file to it.';
  if (!file) return { proven: [], notProven: [`Which file that was. ${advice}`] };
  if (file.size === receipt.size) {
    return { proven: [], notProven: [`That your file is the one, though its size fits. ${advice}`], isPartial: true };
  }
  if (file.size === blobSize(receipt.size) && (await sha256Of(file)) === receipt.ciphertextSha256) {
    return { proven: ['Your file is the encrypted copy that the vault stored.'], notProven: [] };
  }
  throw unproven(
    `The file is not the one that was uploaded: it has ${file.size} bytes, the upload had ${receipt.size}.`,
  );
}

async function sha256Of(file: Source): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of file.read()) hash.update(piece);
  return hash.digest('hex');
}

/** A reader who asks for witnesses or a timestamp must not be told "verified" without them. */
function unlogged({ policy, roots }: Trust): string[] {
  if (policy || roots) {
    const problem = 'A receipt is signed by the vault alone, so it cannot meet a policy or show a timestamp.';
    throw new VaultError('invalid_request', `${problem} Check it with the keys only, or ask for the document's proof.`);
  }
  return ["That the time is true, or that this is in the log. A receipt rests on the vault's word alone."];
}

function uploaded({ uploaderId, createdAt, documentId }: Receipt): string {
  return `user ${uploaderId} uploaded at ${createdAt} as document ${documentId}`;
}

function signedUpload({ uploaderId, createdAt, documentId, size }: Receipt): string {
  return `The vault signed that user ${uploaderId} uploaded ${counted(size, 'byte')} at ${createdAt} as document ${documentId}.`;
}

const extension = ({ size }: { size: number }) => `The log extends the earlier checkpoint of ${size} entries.`;

/** A mail program may have broken a receipt's one line. */
const unwrapped = (jws: string) => jws.replace(/\s/g, '');

function isDelivery(jws: string): boolean {
  return Buffer.from(unwrapped(jws).split('.')[0] ?? '', 'base64url').includes('cryptguard-delivery');
}
