import pMap from 'p-map';
import { OPERATOR } from '../audit/entry.js';
import { assertExtends } from '../audit/head.js';
import { soundHead } from '../audit/prove.js';
import type { BlobStore } from '../blobs/blob-store.js';
import { verifyCheckpoint } from '../crypto/checkpoint.js';
import type { Document } from '../documents/catalogue.js';
import { hasCode, VaultError } from '../errors.js';
import type { Sealed } from '../seals/row-seal.js';
import type { Finding, Supervision, Vault } from './context.js';
import { COPY_CONCURRENCY, ensureCopy } from './copy-blob.js';
import { waitingForStorage } from './patience.js';

export interface Moved {
  copied: number;
  present: number;
  findings: Finding[];
}

/** Copies every blob from the vault's store to `target`. Run again, it hashes what is there and copies the rest. */
export async function moveBlobs(
  vault: Vault,
  target: BlobStore,
  { deleteSource, progress }: Supervision & { deleteSource: boolean },
): Promise<Moved> {
  const { db, blobs, bulk, catalogue } = vault;
  await waitingForStorage(() => claim(vault, target));
  const [{ total = 0 } = {}] = await db.query<{ total: number }>('select count(*) as total from documents');
  const moved: Moved = { copied: 0, present: 0, findings: [] };
  let seen = 0;

  const move = async (document: Sealed<Document>) => {
    progress?.('Blobs', seen++, total);
    // An earlier run may have copied it before it was erased.
    if (catalogue.isErased(document)) return waitingForStorage(() => target.remove(document.id));
    const result = await ensureCopy(bulk, blobs, target, document);
    if (typeof result === 'string') {
      moved[result] += 1;
      if (deleteSource) await waitingForStorage(() => blobs.remove(document.id));
    } else if (!catalogue.isErased(await catalogue.unchecked(document.id))) {
      moved.findings.push({ documentId: document.id, ...result });
    }
  };
  await pMap(catalogue.walk(db), move, { concurrency: COPY_CONCURRENCY });

  const { findings, ...counts } = moved;
  const details = { ...counts, failed: findings.length, deleteSource };
  await vault.audit.record(OPERATOR, {
    action: 'blob.move',
    outcome: findings.length ? 'integrity_failure' : 'success',
    details,
  });
  return moved;
}

/** The checkpoint says whose store it is, and goes on guarding against a rollback. */
async function claim(vault: Vault, target: BlobStore): Promise<void> {
  const kept = await target.readCheckpoint();
  const head = await soundHead(vault);
  try {
    if (kept === undefined) await target.writeCheckpoint(head.note);
    else await assertExtends(vault.db, head, verifyCheckpoint(kept, vault.signing.trusted), 'there');
    // It may know of retired rows that a restarted log does not.
    const snapshot = await vault.blobs.readNote('snapshot');
    if (snapshot) await target.writeNote('snapshot', snapshot);
  } catch (error) {
    if (!hasCode(error, 'audit_log_damaged')) throw error;
    throw new VaultError('conflict', `The target store is not this vault's. ${error.message}`);
  }
}
