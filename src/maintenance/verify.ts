import pMap from 'p-map';
import { inspectLog } from '../audit/check-log.js';
import { type EntryRow, hasGoodSeal, OPERATOR, type SealChanges } from '../audit/entry.js';
import type { Leaf } from '../audit/leaves.js';
import { cursorOver } from '../db/cursor.js';
import type { Document } from '../documents/catalogue.js';
import { checkDocument } from '../documents/plaintext.js';
import { verifiedReceipt } from '../documents/verify-blob.js';
import { hasCode, VaultError } from '../errors.js';
import { AccessLedger } from './access-ledger.js';
import type { Finding, Supervision, Vault } from './context.js';
import { inBackground, waitingForStorage } from './patience.js';
import { problemOf } from './problem-of.js';

export interface Verification {
  verified: boolean;
  entries: number;
  documents: number;
  erasedDocuments: number;
  bytes: number;
  /** Settled blobs that no document names, as after a restore of an older database. They are no finding, and stay. */
  unclaimedBlobs: number;
  findingCount: number;
  /** The first `MAX_LISTED`. */
  findings: Finding[];
  /** What the blob store says about how it is set up. They are no findings. */
  notices: string[];
}

const MAX_LISTED = 1000;
const CONCURRENCY = 4;

/** Checks all that is stored, and logs the result. An outage makes it fail; it is never taken for a finding. */
export async function verifyVault(vault: Vault, supervision: Supervision = {}): Promise<Verification> {
  const findings: Finding[] = [];
  let findingCount = 0;
  const report = (finding: Finding) => findingCount++ < MAX_LISTED && findings.push(finding);
  const { signal } = supervision;

  try {
    const { entries } = await checkLogAndAccess(vault, report, supervision);
    const documents = await checkDocuments(vault, report, supervision);
    const unclaimedBlobs = await waitingForStorage(() => countUnclaimed(vault, supervision), signal);
    const notices = await waitingForStorage(async () => (await vault.blobs.notices?.()) ?? [], signal);
    const totals = { entries, ...documents, unclaimedBlobs, findingCount };
    await logResult(vault, findings, totals);
    return { verified: findingCount === 0, ...totals, findings, notices };
  } catch (error) {
    // What was found before an outage is true all the same.
    for (const finding of findings) vault.logger.error(finding, 'Found before the check was cut short');
    if (findings.length > 0) await logResult(vault, findings).catch(() => {});
    throw error;
  }
}

/** Only a check that reached its end has totals, and gets an entry with a verdict. */
function logResult(vault: Vault, findings: Finding[], totals?: { findingCount: number }): Promise<void> {
  const action = 'vault.verify';
  return vault.audit.insert(OPERATOR, (draft) => {
    for (const { documentId, problem } of findings) {
      draft.record({ action, outcome: 'integrity_failure', documentId, details: { problem } });
    }
    if (!totals) return;
    draft.record({ action, outcome: totals.findingCount > 0 ? 'integrity_failure' : 'success', details: totals });
  });
}

/** For an operator who has reviewed today's access: logs how it differs from the log, which then agrees with it. */
export async function acceptAccess(vault: Vault, supervision: Supervision = {}): Promise<void> {
  const { difference } = await checkLogAndAccess(vault, () => {}, supervision);
  if (vault.sequencer.damage)
    throw new VaultError('audit_log_damaged', `Mend the log first. ${vault.sequencer.damage}`);
  if (difference.added.length + difference.removed.length === 0) return;
  await vault.audit.insert(OPERATOR, (draft) => {
    for (const change of ['added', 'removed'] as const) {
      for (const print of difference[change]) draft.noteSeal(change, print);
    }
    draft.record({ action: 'vault.accept_access' });
  });
}

type Report = (finding: Finding) => unknown;

/** One snapshot for both, since a change and its entry commit together. */
async function checkLogAndAccess(
  vault: Vault,
  report: Report,
  { signal, progress }: Supervision,
): Promise<{ entries: number; difference: SealChanges }> {
  const { db, keys, seals, sequencer } = vault;
  const ledger = new AccessLedger();
  let entries = 0;
  const visit = (leaves: Leaf[], size: number) => {
    for (const { entry } of leaves) ledger.add(entry);
    entries += leaves.length;
    progress?.('Log', entries, size);
  };

  await sequencer.flush();
  const verdict = await db.snapshot(async (sql) => {
    const verdict = await inspectLog(vault, { sql, signal, visit });
    const queued = 'select id, entry, seal from audit_queue join audit_logs on id = entry_id';
    for await (const rows of cursorOver<EntryRow>(sql, queued)) {
      for (const row of rows) if (hasGoodSeal(keys.seal, row)) ledger.add(row.entry);
    }
    for await (const finding of ledger.compare(sql, seals, verdict.intact)) report(finding);
    return verdict;
  });
  if (!verdict.intact) await sequencer.reportDamage(verdict.finding);
  const damage = verdict.intact ? sequencer.damage : verdict.finding;
  if (damage) report({ problem: `The audit log is damaged. ${damage}` });
  return { entries, difference: ledger.difference };
}

async function checkDocuments(vault: Vault, report: Report, { signal: outer, progress }: Supervision) {
  // Once one check has failed, the others stop waiting for their service.
  const ended = new AbortController();
  const signal = {
    throwIfAborted() {
      outer?.throwIfAborted();
      ended.signal.throwIfAborted();
    },
  };
  const paced = await inBackground(vault, signal);
  const [{ total = 0 } = {}] = await vault.db.query<{ total: number }>('select count(*) as total from documents');
  const counts = { documents: 0, erasedDocuments: 0, bytes: 0 };
  const check = async (document: Document) => {
    signal.throwIfAborted();
    const problem = await waitingForStorage(() => problemWith(paced, document, { signal }), signal);
    if (problem) report({ documentId: document.id, problem });
    counts[document.erasedAt ? 'erasedDocuments' : 'documents'] += 1;
    counts.bytes += document.erasedAt ? 0 : document.size;
    progress?.('Documents', counts.documents + counts.erasedDocuments, total);
  };
  await pMap(vault.catalogue.walk(vault.db), check, { concurrency: CONCURRENCY }).finally(() => ended.abort());
  return counts;
}

async function problemWith(vault: Vault, document: Document, { signal }: Supervision): Promise<string | undefined> {
  const { erasedAt, wrappedKey, masterKeyId } = document;
  if (erasedAt && wrappedKey) return 'The document was erased, but its wrapped key is back.';
  if (masterKeyId && !vault.ring.has(masterKeyId)) return 'Its master key is not configured.';
  if (erasedAt && (await blobIsBack(vault, document.id))) return 'The document was erased, but its blob is back.';
  try {
    await (erasedAt ? verifiedReceipt(document, vault.signing) : checkDocument(vault, document, { signal }));
    return undefined;
  } catch (error) {
    const problem = problemOf(error);
    if (problem || hasCode(error, 'not_found')) return problem;
    throw error;
  }
}

/** The row in `erasures` goes only after the blob has, so it is looked for first. */
async function blobIsBack({ db, blobs }: Vault, id: string): Promise<boolean> {
  if ((await db.query('select from erasures where document_id = $1', [id])).length > 0) return false;
  const blob = await blobs.open(id);
  await blob?.close();
  return blob !== undefined;
}

async function countUnclaimed({ blobs, catalogue }: Vault, { signal }: Supervision): Promise<number> {
  const pending = new Set<string>();
  for await (const { id } of blobs.listPending()) pending.add(id);
  let unclaimed = 0;
  const look = async (id: string) => {
    signal?.throwIfAborted();
    if (!pending.has(id) && !(await catalogue.unchecked(id))) unclaimed += 1;
  };
  // The catalogue answers concurrent calls with one query.
  await pMap(blobs.list(), look, { concurrency: 256 });
  return unclaimed;
}
