import { type Entry, hasGoodSeal } from '../../audit/entry.js';
import { bearsOut } from '../../crypto/revocation.js';
import type { ReceiptContext } from '../../documents/receipts.js';
import { genuineAmong, withRevocations } from '../../keys/revoked-keys.js';
import type { OpenBackup } from './open-backup.js';
import { recordsIn } from './snapshot.js';

/** What it takes to check a snapshot's receipts without a database: its own revocations, and its entries of uploads. */
export async function receiptContextOf(backup: OpenBackup): Promise<ReceiptContext> {
  const statements: string[] = [];
  for await (const { statement } of recordsIn<{ statement: string }>(backup, backup.manifest, 'revocations')) {
    statements.push(statement);
  }
  const signing = await withRevocations(backup.signing, await genuineAmong(statements, backup.signing.trusted));

  let uploads: Promise<Map<unknown, string>> | undefined;
  const held: ReceiptContext['loggedUploads']['held'] = async (receipt, { heldUntil }) => {
    uploads ??= uploadsIn(backup);
    const text = (await uploads).get(receipt.documentId);
    const entry: Entry | undefined = text && JSON.parse(text);
    return entry !== undefined && bearsOut(entry, receipt) && entry.at <= heldUntil;
  };
  return { signing, loggedUploads: { held } };
}

async function uploadsIn(backup: OpenBackup): Promise<Map<unknown, string>> {
  const uploads = new Map<unknown, string>();
  for await (const row of recordsIn<{ id: string; entry: string; seal: string }>(
    backup,
    backup.manifest,
    'audit_logs',
  )) {
    if (!row.entry.includes('"action":"document.upload"')) continue;
    // PostgreSQL writes bytes as \x and then hex.
    if (!hasGoodSeal(backup.keys.seal, { ...row, seal: Buffer.from(row.seal.slice(2), 'hex') })) continue;
    const { documentId, outcome }: Entry = JSON.parse(row.entry);
    if (outcome === 'success') uploads.set(documentId, row.entry);
  }
  return uploads;
}
