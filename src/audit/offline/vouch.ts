import { z } from 'zod';
import { checkWitnesses } from '../../crypto/attestation/cosignature.js';
import { fromBase64, type Note, parseNote } from '../../crypto/attestation/note.js';
import { signaturesBy } from '../../crypto/attestation/note-keys.js';
import { checkTimestamp } from '../../crypto/attestation/timestamp.js';
import type { TimestampRoots } from '../../crypto/attestation/timestamp-authority.js';
import type { WitnessPolicy } from '../../crypto/attestation/witness-policy.js';
import type { Checkpoint } from '../../crypto/checkpoint.js';
import { verifyConsistency } from '../../crypto/merkle.js';
import { hasCode } from '../../errors.js';
import { ATTESTATIONS_FORMAT, type Attestation, Attestations, decoded, parseAs, unproven } from './proven-entry.js';
import type { Trust } from './trust.js';
import type { Signed } from './verify-export.js';

// What witnesses and timestamp authorities add to the vault's own word. They sign a checkpoint a little after it is made,
// so a proof brings an earlier checkpoint that they have signed, and shows that its own checkpoint extends that one.

/** Which entries the reader cares about, by their places in the log. */
export interface Claim {
  /** Such as "the upload". Without it, the claim is about as many entries as are covered. */
  what?: string;
  /** This entry must be covered. */
  needed: number;
  last: number;
}

/** A checkpoint that is known to be of the same history as the proof. */
interface Candidate {
  size: number;
  note: Note;
  timestamps: string[];
}

/** Someone's word that the first `size` entries existed at a time. */
export interface Voucher {
  size: number;
  noLaterThan: Date;
  by: string[];
}

interface Weighed {
  best?: Voucher;
  vouched: string[];
  notProven: string[];
}

const TOO_NEW = 'It may be too new: ask the vault for a fresh copy in a few minutes.';
const list = new Intl.ListFormat('en');

/** Fails if the reader gave a policy or roots, and the claim is not vouched for as they ask. */
export async function vouch(
  proof: { checkpoint: Signed; earlier: Signed[]; attestations: Attestation[] },
  claim: Claim,
  { policy, roots }: Trust,
) {
  const own = [proof.checkpoint, ...proof.earlier].map(({ size, note }) => ({
    size,
    note: parseNote(note),
    timestamps: [],
  }));
  const carried = proof.attestations.map((attestation) => sameHistory(attestation, proof.checkpoint));
  const candidates: Candidate[] = [...own, ...carried];

  const witnesses = policy ? weighWitnesses(candidates, claim, policy) : withoutWitnesses(candidates);
  const stamps = roots ? await weighTimestamps(candidates, claim, roots) : undefined;
  const notProven = [...witnesses.notProven, ...(stamps?.notProven ?? [])];
  if (witnesses.best || stamps) {
    notProven.push('How much earlier it happened. An exact time is only by the clock of the vault.');
  } else {
    const isStamped = candidates.some(({ timestamps }) => timestamps.length > 0);
    const hint = isStamped ? ' It carries a timestamp, which only your own roots can check.' : '';
    notProven.push(`When it happened. The times are the vault's own, and its operator could have set them.${hint}`);
  }
  const facts = { witnessed: witnesses.best ?? null, timestamped: stamps?.best ?? null };
  return { vouched: [...witnesses.vouched, ...(stamps?.vouched ?? [])], notProven, facts };
}

export function attestationsIn(json: string): Attestation[] {
  const File = z.object({ format: z.literal(ATTESTATIONS_FORMAT), attestations: Attestations });
  return parseAs(File, json, 'The file of attestations').attestations;
}

/** The vault's signature on it is not needed: the signed checkpoint that extends it stands for all that it holds. */
function sameHistory({ checkpoint, timestamps, consistency }: Attestation, head: Checkpoint): Candidate {
  const note = parseNote(checkpoint);
  const [, origin, size, encodedRoot = ''] = /^(.+)\n(0|[1-9]\d{0,14})\n(.{44})\n$/.exec(note.text) ?? [];
  const root = fromBase64(encodedRoot);
  if (!size || !root) throw unproven('An attestation holds a note that is not a checkpoint.');
  if (origin !== head.origin) throw unproven('An attestation is about another log.');
  if (!verifyConsistency({ size: Number(size), root }, head, decoded(consistency))) {
    throw unproven(
      `The attested checkpoint of ${size} entries is not proven to be of the same history. ` +
        'The files do not belong together, one was altered, or the vault keeps two histories.',
    );
  }
  return { size: Number(size), note, timestamps };
}

function weighWitnesses(candidates: Candidate[], claim: Claim, policy: WitnessPolicy): Weighed {
  const isCosigned = ({ note }: Candidate) => policy.witnesses.some(({ key }) => signaturesBy(note, key).length > 0);
  if (!policy.quorum) {
    // Such a policy can still name the log's key.
    checkWitnesses((candidates[0] as Candidate).note, policy);
    return { vouched: [], notProven: ['That others were shown the same log. Your policy asks for no witness.'] };
  }
  const checked = candidates.filter(isCosigned).map(({ size, note }) => ({ size, ...checkWitnesses(note, policy) }));
  const vouchers: Voucher[] = [];
  for (const { size, witnessedAt, cosignatures } of checked) {
    if (!witnessedAt) continue;
    const by = cosignatures.filter(({ at }) => at <= witnessedAt).map(({ witness }) => witness.name);
    // A cosignature's time is rounded down to the second.
    vouchers.push({ size, noLaterThan: new Date(witnessedAt.getTime() + 1000), by });
  }
  if (vouchers.length === 0) {
    const some = new Set(checked.flatMap(({ cosignatures }) => cosignatures.map(({ witness }) => witness.name)));
    const found = some.size > 0 ? `only ${list.format(some)} cosigned` : 'none of its witnesses has cosigned';
    throw unproven(`Your policy is not met: ${found}.`);
  }
  return weigh(vouchers, claim, 'witness', (by) => `Witnessed by ${by}, which meets your policy`);
}

function withoutWitnesses(candidates: Candidate[]): Weighed {
  const isCosigned = candidates.some(({ note }) =>
    note.signatures.some(({ name }) => !note.text.startsWith(`${name}\n`)),
  );
  const why = isCosigned
    ? 'It carries cosignatures, which only your own policy can check.'
    : 'It carries no cosignature.';
  return { vouched: [], notProven: [`That others were shown the same log. ${why}`] };
}

/** One good token is enough, since a reader need not trust every authority that the vault has used. */
async function weighTimestamps(candidates: Candidate[], claim: Claim, roots: TimestampRoots): Promise<Weighed> {
  const vouchers: Voucher[] = [];
  let refusal: Error | undefined;
  for (const { size, note, timestamps } of candidates) {
    for (const token of decoded(timestamps)) {
      try {
        const { at, accuracyMs, authority, root } = await checkTimestamp(token, note.text, roots);
        // An authority may leave out the fractions of a second.
        const roundingMs = at.getMilliseconds() === 0 ? 1000 : 0;
        const noLaterThan = new Date(at.getTime() + accuracyMs + roundingMs);
        vouchers.push({ size, noLaterThan, by: [`"${authority}" under your root "${root}"`] });
      } catch (error) {
        if (!hasCode(error, 'integrity_failure')) throw error;
        refusal ??= error;
      }
    }
  }
  if (vouchers.length === 0) throw refusal ?? unproven('You gave timestamp roots, but it carries no timestamp.');
  return weigh(vouchers, claim, 'timestamp', (by) => `Timestamped by ${by}`);
}

function weigh(vouchers: Voucher[], claim: Claim, noun: string, introduce: (by: string) => string): Weighed {
  const reach = Math.max(...vouchers.map(({ size }) => size));
  // A claim about no particular entry is about the last one that any voucher covers.
  const lastCovered = Math.min(claim.last, reach - 1);
  const needed = claim.what ? claim.needed : Math.max(claim.needed, lastCovered);
  const covering = vouchers.filter(({ size }) => size > needed);
  const [best] = covering.sort((a, b) => a.noLaterThan.getTime() - b.noLaterThan.getTime());
  if (!best) throw unproven(`No ${noun} covers entry ${needed}, but only the first ${reach} entries. ${TOO_NEW}`);

  const whole = reach > claim.last ? 'every entry' : `every entry before number ${reach}`;
  const what = claim.what ?? whole;
  const time = best.noLaterThan.toISOString().replace('.000Z', 'Z');
  const rest = `That a ${noun} covers the entries from number ${reach} on. They are newer, and rest on the vault's word.`;
  return {
    best,
    vouched: [`${introduce(list.format(best.by))}: ${what} was in the log no later than ${time}.`],
    notProven: reach > claim.last ? [] : [rest],
  };
}
