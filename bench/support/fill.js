import { randomBytes } from 'node:crypto';
import { v7 as uuidV7 } from 'uuid';
import { parseSettings } from '../../dist/src/config/settings.js';
import { insertShare } from '../../dist/src/documents/controls/shares.js';
import { encryptDescription } from '../../dist/src/documents/description.js';
import { DOCUMENTS } from '../../dist/src/documents/tables.js';
import { createLogger } from '../../dist/src/telemetry/logger.js';
import { addItem } from '../../dist/src/tree/rows/change.js';
import { fileLabel } from '../../dist/src/tree/rows/label.js';
import { showing } from '../../dist/src/tree/rows/summary.js';
import { openVault } from '../../dist/src/wiring/vault.js';

const BATCH = 2000;
const CONTENT_TYPE = 'application/pdf';
const RECEIPT = randomBytes(360).toString('base64url');

/** A running vault's own parts, as an operator's command gets them. */
export const partsOf = (env) => openVault(parseSettings(env), createLogger('silent'), { create: false });

/** Calls `add(draft, n)` for each n below `size`, and leaves the log signed and the planner's statistics fresh. */
export async function fill(vault, size, ownerOf, add) {
  for (let start = 0; start < size; start += BATCH) {
    const numbers = Array.from({ length: BATCH }, (_, n) => start + n);
    await vault.db.transaction(async (tx) => {
      for (const userId of new Set(numbers.map(ownerOf))) {
        const actor = { userId, address: '127.0.0.1', requestId: crypto.randomUUID() };
        await vault.audit.within(tx, actor, async (draft) => {
          for (const n of numbers) if (ownerOf(n) === userId) add(draft, n);
        });
      }
    });
  }
  await vault.sequencer.flush();
  await vault.watch.compare();
  await vault.db.knex.raw('vacuum analyze');
}

/** Sealed rows and an entry as an upload leaves them, but no blob. Returns the document's row. */
export function addDocument({ keys, seals }, draft, { name, metadata = {}, departmentId, ...fields }) {
  const [id, createdAt] = [uuidV7(), new Date()];
  const facts = { size: 16_384, ciphertextSha256: randomBytes(32).toString('hex') };
  const description = encryptDescription(keys, id, { name, contentType: CONTENT_TYPE, metadata });
  const controls = { watermark: false, held: false, retainUntil: null, expiresAt: null, erasedAt: null };
  const row = { id, receipt: RECEIPT, createdAt, ...facts, ...description, ...controls, ...fields };
  seals.insert(draft, DOCUMENTS, row);
  if (departmentId) insertShare(draft, seals, row, departmentId, createdAt);
  draft.record({
    action: 'document.upload',
    documentId: id,
    details: { ...facts, departmentIds: [], watermark: false },
  });
  return row;
}

/** A file in `folder` with one version, which has no blob. */
export function addFile(vault, draft, folder, { name, metadata, ownerId }) {
  const id = uuidV7();
  const version = addDocument(vault, draft, { name, metadata, ownerId, fileId: id, version: 1 });
  const label = fileLabel({ name, contentType: CONTENT_TYPE, metadata });
  addItem(vault, draft, folder, label, { id, kind: 'file', ...showing(version), lastVersion: 1 });
}
