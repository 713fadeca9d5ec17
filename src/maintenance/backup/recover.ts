import type { Rights } from '../../access/policy.js';
import { type Actor, type AuditEvent, type Entry, newEntry, OPERATOR } from '../../audit/entry.js';
import { type Description, decryptDescription } from '../../documents/description.js';
import { withPlaintext } from '../../documents/plaintext.js';
import { hasCode, VaultError } from '../../errors.js';
import { Throttled } from '../../keys/master-key.js';
import { Pace } from '../../keys/pace.js';
import type { Finding, Supervision } from '../context.js';
import { problemOf } from '../problem-of.js';
import type { OpenBackup } from './open-backup.js';
import { receiptContextOf } from './receipts.js';
import { documentsIn } from './snapshot.js';

/** Where recovered documents go. */
export interface Destination {
  /** There is no audit log here, so the entry for each document is handed over before its first byte. */
  record(entry: Entry): Promise<void>;
  /** Each piece is valid only until the next is asked for. */
  save(document: Description & { id: string; receipt: string }, content: AsyncIterable<Buffer>): Promise<void>;
}

/** A key service may refuse only some keys, so recovery goes on until it has refused this many in a row. */
const MAX_REFUSALS_IN_A_ROW = 10;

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
  const ring = backup.ring.at(new Pace());
  const receipts = await receiptContextOf(backup);
  const vault = { ...backup, ...receipts, ring, audit: { permit }, catalogue: { unchecked: async () => undefined } };
  const event = { action: 'document.download', details: { snapshotId: manifest.id } } as const;
  const purpose = { actor: OPERATOR, rights: KEY_HOLDER, permission: 'documents:read', event } as const;

  const unseen = new Set(only);
  const findings: Finding[] = [];
  let recovered = 0;
  let outage: VaultError | undefined;
  let refusalsInARow = 0;
  for await (const document of documentsIn(backup, manifest)) {
    const { id, receipt } = document;
    if (manifest.erasedMeanwhile.includes(id) || (only && !unseen.delete(id))) continue;
    try {
      const description = { id, receipt, ...decryptDescription(keys, document) };
      await withPlaintext(vault, document, purpose, ({ read }) => to.save(description, read()));
      recovered += 1;
      refusalsInARow = 0;
    } catch (error) {
      const problem = problemOf(error);
      if (problem) findings.push({ documentId: id, problem });
      else if (hasCode(error, 'key_service_unavailable')) outage = error;
      else throw error;
      if (!problem && (error instanceof Throttled || ++refusalsInARow === MAX_REFUSALS_IN_A_ROW)) break;
    }
    progress?.('Documents', recovered + findings.length, only?.length ?? manifest.documents);
  }
  if (outage) {
    const total = only?.length ?? manifest.documents;
    const message = `${outage.message} Recovery is incomplete: ${recovered} of ${total} documents were written.`;
    throw new VaultError(outage.code, message, { cause: outage.cause });
  }
  for (const documentId of unseen) findings.push({ documentId, problem: 'The snapshot holds no such document.' });
  return { recovered, findings };
}
