import { moment } from '../../audit/report/wording.js';
import type { SigningKeys } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';
import { Archive } from '../../maintenance/backup/archive.js';
import { counted } from '../output.js';

/** A snapshot whose manifest does not verify shows only its id and why: nothing else that it says can be believed. */
export type ListedSnapshot = { id: string; takenAt: string; documents: number } | { id: string; problem: string };

/** Oldest first. */
export async function snapshotsIn(directory: string, signing: SigningKeys): Promise<ListedSnapshot[]> {
  const archive = await Archive.open(directory, signing);
  try {
    const snapshots: ListedSnapshot[] = [];
    for (const id of await archive.snapshotIds()) snapshots.push(await summaryOf(archive, id));
    return snapshots;
  } finally {
    await archive.blobs.close();
  }
}

async function summaryOf(archive: Archive, id: string): Promise<ListedSnapshot> {
  try {
    const { createdAt, documents } = await archive.read(id);
    return { id, takenAt: createdAt, documents };
  } catch (error) {
    if (!(error instanceof VaultError)) throw error;
    return { id, problem: error.message };
  }
}

export async function assertSnapshotExists(directory: string, signing: SigningKeys, id: string): Promise<void> {
  const snapshots = await snapshotsIn(directory, signing);
  if (snapshots.some((snapshot) => snapshot.id === id)) return;
  const lines = snapshots.map((snapshot) =>
    'problem' in snapshot
      ? `  ${snapshot.id}  cannot be used`
      : `  ${snapshot.id}  ${moment(snapshot.takenAt)} UTC  ${counted(snapshot.documents, 'document')}`,
  );
  throw new VaultError('not_found', `There is no such snapshot. The backup holds:\n${lines.join('\n')}`);
}
