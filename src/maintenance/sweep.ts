import { inspectLog } from '../audit/check-log.js';
import { type Entry, OPERATOR } from '../audit/entry.js';
import type { Leaf } from '../audit/leaves.js';
import { soundHead } from '../audit/prove.js';
import { damaged } from '../audit/tree.js';
import type { PendingBlob } from '../blobs/blob-store.js';
import { neededByUploads } from '../documents/resumable/pieces.js';
import { removeExpiredUploads } from '../documents/resumable/uploads.js';
import type { Supervision, Vault } from './context.js';
import type { StillMarks } from './still-marks.js';

export interface Swept {
  removed: number;
  /** Blobs that turned out to be, or may be, a document's. */
  kept: number;
}

interface SweepOptions extends Supervision {
  /** For a sweeper that runs again and again. A single sweep can go only by the clock. */
  marks?: StillMarks;
}

/**
 * Deals with the pending blobs that crashed or abandoned uploads left. It never looks at a settled blob, and it stops at a damaged
 * log, because a database that was rolled back cannot say which uploads committed.
 */
export async function sweep(vault: Vault, { signal, marks }: SweepOptions = {}): Promise<Swept> {
  const restartId = (await soundHead(vault)).origin.split('/')[2];
  await removeExpiredUploads(vault, signal);
  const untouched = await untouchedForALease(vault, marks);
  const needed = await neededByUploads(vault.db, untouched);
  const lapsed = untouched.filter((id) => !needed.has(id));
  const swept = { removed: 0, kept: 0 };
  if (lapsed.length === 0) return swept;

  const uploaded = await uploadedByLog(vault, lapsed, { signal });
  for (const id of lapsed) {
    signal?.throwIfAborted();
    await vault.freshness.require();
    const keep = await mayBeCommitted(vault, id, uploaded, restartId);
    if (keep) await vault.blobs.settle(id);
    else await vault.blobs.remove(id);
    swept[keep ? 'kept' : 'removed'] += 1;
  }
  await vault.audit.record(OPERATOR, { action: 'blob.sweep', details: swept });
  return swept;
}

async function untouchedForALease({ blobs, settings }: Vault, marks: StillMarks | undefined): Promise<string[]> {
  const lapsedBefore = Date.now() - settings.uploadLeaseMs;
  const listedAt = performance.now();
  const pending: PendingBlob[] = [];
  for await (const blob of blobs.listPending()) pending.push(blob);

  const untouched = marks
    ? marks.among(pending, listedAt, settings.uploadLeaseMs)
    : pending.filter(({ touchedAt }) => touchedAt.getTime() < lapsedBefore);
  return untouched.map(({ id }) => id);
}

/** A missing row proves nothing: a database writer can hide one. Only the whole signed log shows that there never was one. */
async function uploadedByLog(vault: Vault, ids: string[], { signal }: Supervision): Promise<Set<string>> {
  const [wanted, uploaded] = [new Set(ids), new Set<string>()];
  const visit = (leaves: Leaf[]) => {
    for (const leaf of leaves.filter(({ entry }) => entry.includes('"document.upload"'))) {
      const { action, documentId }: Entry = JSON.parse(leaf.entry);
      if (action === 'document.upload' && documentId && wanted.has(documentId)) uploaded.add(documentId);
    }
  };
  await vault.watch.compare();
  const verdict = await inspectLog(vault, { signal, visit });
  if (verdict.intact) return uploaded;
  await vault.damage.report(verdict.finding);
  throw damaged(verdict.finding);
}

async function mayBeCommitted({ catalogue, blobs }: Vault, id: string, uploaded: Set<string>, restartId?: string) {
  const document = await catalogue.unchecked(id);
  if (document) return !catalogue.isErased(document);
  if (uploaded.has(id)) return true;
  // Ids sort by time. What the database knew before a restart of the log may have been lost with the damage.
  if (!restartId || id > restartId) return false;
  const blob = await blobs.open(id);
  await blob?.close();
  return blob !== undefined;
}
