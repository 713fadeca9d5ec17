import type { Rights } from '../../access/policy.js';
import { type Actor, type AuditEvent, type Entry, newEntry, OPERATOR } from '../../audit/entry.js';
import { type Description, decryptDescription } from '../../documents/description.js';
import { withPlaintext } from '../../documents/plaintext.js';
import { hasCode } from '../../errors.js';
import type { Finding, Supervision } from '../context.js';
import type { OpenBackup } from './open-backup.js';
import { documentsIn } from './snapshot.js';

/** Where recovered documents go. */
export interface Destination {
  /** There is no audit log here, so the entry for each document is handed over before its first byte. */
  record(entry: Entry): Promise<void>;
  /** Each piece is valid only until the next is asked for. */
  save(document: Description & { id: string; receipt: string }, content: AsyncIterable<Buffer>): Promise<void>;
}

/** Whoever holds the keys can read everything in any case. */
const KEY_HOLDER: Rights = {
  userId: '',
  permissions: new Set(['documents:read', 'documents:read_all']),
  departmentIds: [],
};

/** Decrypts the documents of a snapshot, or those in `only`, with every check that a download makes. */
export async function recover(
  backup: OpenBackup,
  to: Destination,
  { only, progress }: Supervision & { only?: readonly string[] | undefined } = {},
): Promise<{ recovered: number; findings: Finding[] }> {
  const { manifest, keys } = backup;
  const permit = async (actor: Actor, event: AuditEvent) => {
    const entry = newEntry(actor, event);
    await to.record(entry);
    return entry;
  };
  const vault = { ...backup, audit: { permit }, catalogue: { unchecked: async () => undefined } };
  const event = { action: 'document.download', details: { snapshotId: manifest.id } } as const;
  const purpose = { actor: OPERATOR, rights: KEY_HOLDER, permission: 'documents:read', event } as const;

  const unseen = new Set(only);
  const findings: Finding[] = [];
  let recovered = 0;
  for await (const document of documentsIn(backup, manifest)) {
    const { id, receipt } = document;
    if (manifest.erasedMeanwhile.includes(id) || (only && !unseen.delete(id))) continue;
    try {
      const description = { id, receipt, ...decryptDescription(keys, document) };
      await withPlaintext(vault, document, purpose, ({ read }) => to.save(description, read()));
      recovered += 1;
    } catch (error) {
      if (!hasCode(error, 'integrity_failure', 'key_service_unavailable')) throw error;
      findings.push({ documentId: id, problem: error.message });
    }
    progress?.('Documents', recovered + findings.length, only?.length ?? manifest.documents);
  }
  for (const documentId of unseen) findings.push({ documentId, problem: 'The snapshot holds no such document.' });
  return { recovered, findings };
}
