import { OPERATOR } from '../audit/entry.js';
import { soundHead } from '../audit/prove.js';
import type { PendingBlob } from '../blobs/blob-store.js';
import type { Supervision, Vault } from './context.js';

export interface Swept {
  removed: number;
  /** Blobs that turned out to be, or may be, a document's. */
  kept: number;
}

/**
 * Deals with the pending blobs that crashed uploads left. It never looks at a settled blob, and it stops at a damaged
 * log, because a database that was rolled back cannot say which uploads committed.
 */
export async function sweep(vault: Vault, { signal }: Supervision = {}): Promise<Swept> {
  const lapsedBefore = Date.now() - vault.settings.uploadLeaseMs;
  const restartId = (await soundHead(vault)).origin.split('/')[2];
  const swept = { removed: 0, kept: 0 };
  for await (const pending of vault.blobs.listPending()) {
    signal?.throwIfAborted();
    if (pending.touchedAt.getTime() >= lapsedBefore) continue;
    const keep = await mayBeCommitted(vault, pending, restartId);
    if (keep) await vault.blobs.settle(pending.id);
    else await vault.blobs.remove(pending.id);
    swept[keep ? 'kept' : 'removed'] += 1;
  }
  if (swept.removed + swept.kept > 0) await vault.audit.record(OPERATOR, { action: 'blob.sweep', details: swept });
  return swept;
}

async function mayBeCommitted({ catalogue, blobs }: Vault, { id }: PendingBlob, restartId?: string): Promise<boolean> {
  const document = await catalogue.unchecked(id);
  if (document) return !catalogue.isErased(document);
  // Ids sort by time. What the database knew before a restart of the log may have been lost with the damage.
  if (!restartId || id > restartId) return false;
  const blob = await blobs.open(id);
  await blob?.close();
  return blob !== undefined;
}
