import { isDeepStrictEqual } from 'node:util';
import type { Caller } from '../../access/credentials/principals.js';
import { decide, noSuch } from '../../access/policy.js';
import type { Change } from '../../audit/recorder.js';
import type { Sql } from '../../db/database.js';
import type { Page } from '../../db/page.js';
import type { Document } from '../../documents/catalogue.js';
import { erase } from '../../documents/controls/erase.js';
import { type Description, decryptDescription } from '../../documents/description.js';
import { type DocumentDetails, detailsOf, redescribe } from '../../documents/details.js';
import { DOCUMENTS } from '../../documents/tables.js';
import { VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import type { TreeContext } from '../context.js';
import { assertUnlocked } from '../locks/lock.js';
import { changeTree, saveItem } from '../rows/change.js';
import type { Item } from '../rows/item.js';
import { makeCurrent, readVersions } from '../rows/places.js';
import { Sight } from '../sight.js';
import { currentVersion, type ItemView, viewOf } from '../view.js';

export type Version = DocumentDetails & { current: boolean };

/** Newest first. The cursor is a version's number. */
export async function listVersions(
  vault: TreeContext,
  caller: Caller,
  id: string,
  { limit, cursor }: { limit: number; cursor?: number | undefined },
): Promise<Page<Version>> {
  const { db, items, catalogue, keys } = vault;
  const file = await new Sight(items, db, caller).get({ id, kind: 'file' });
  const found = await versionsOf(vault, db, file, { limit: limit + 1, below: cursor });
  const page = found.slice(0, limit);
  const versions = page
    .filter((document) => catalogue.isOpenTo(caller, document))
    .map((document) => ({ ...detailsOf(keys, document), current: document.id === file.row.currentId }));
  return { items: versions, nextCursor: found.length > limit ? String(page.at(-1)?.version) : null };
}

/** The versions keep their numbers, and none is lost. */
export function setCurrent(vault: TreeContext, caller: Caller, id: string, documentId: string): Promise<ItemView> {
  return changeTree(vault, caller, 'documents:upload', async (change, sight) => {
    const file = await sight.need('write', { id, kind: 'file' });
    assertUnlocked(caller, file);
    const document = await vault.catalogue.lock(change, caller, 'documents:read', documentId);
    if (document.fileId !== id) throw noSuch('version of this file');
    await assertKeepsWatermark(vault, change, caller, file, document);
    const { name } = file;
    if (decryptDescription(vault.keys, document).name !== name) {
      await redescribe(vault, change, caller, document, { name });
    }
    return viewOf(caller, await makeCurrent(vault, change, file, document), document);
  });
}

/** Later versions follow the current one. So going back to one without a watermark switches the file's off. */
async function assertKeepsWatermark(vault: TreeContext, sql: Sql, caller: Caller, file: Item, wanted: Document) {
  if (wanted.watermark || decide(caller, 'documents:share', wanted) === 'allow') return;
  const current = await currentVersion(vault, sql, file);
  if (current.watermark) {
    const message =
      'The file is watermarked, and this version is not. Ask a manager to watermark it, or to go back to it.';
    throw new VaultError('forbidden', message);
  }
}

/** It applies to each file below when that file next gets a version. Null leaves it to the folder above. */
export function limitVersions(vault: TreeContext, caller: Caller, id: string, maxVersions: number | null) {
  return changeTree(vault, caller, 'documents:delete', async (change, sight) => {
    const folder = await sight.need('manage', { id, kind: 'folder' });
    await saveItem(vault, change, folder, { maxVersions }, { action: 'folder.limit_versions' });
  });
}

/** Erases the oldest versions that `added` new ones push past the limit. Holds and retention win. */
export async function applyVersionLimit(vault: TreeContext, change: Change, file: Item, added: number): Promise<void> {
  if (file.maxVersions === null || file.held) return;
  const earlier = await versionsOf(vault, change, file, { limit: null });
  for (const document of earlier.slice(Math.max(0, file.maxVersions - added))) {
    if (vault.catalogue.isLeftToTheClock(document)) await erase(vault, change, document, 'version_limit');
  }
}

/** Makes a document that exists a version of a file, under the description that it is to have there. */
export async function fileAsVersion(
  vault: TreeContext,
  change: Change,
  caller: Caller,
  document: Sealed<Document>,
  { fileId, version, mergedFrom }: { fileId: string; version: number; mergedFrom?: string },
  wanted: Partial<Description>,
): Promise<Description> {
  const filed = await vault.seals.update(change, DOCUMENTS, document, { fileId, version });
  change.record({ action: 'document.file', documentId: document.id, details: { fileId, version, mergedFrom } });
  const description = decryptDescription(vault.keys, document);
  if (isDeepStrictEqual(description, { ...description, ...wanted })) return description;
  return redescribe(vault, change, caller, { ...document, ...filed }, wanted);
}

/** Whole documents, newest first, each with `file` as its place. */
export async function versionsOf(
  vault: TreeContext,
  sql: Sql,
  file: Item,
  range: Parameters<typeof readVersions>[3],
): Promise<Sealed<Document>[]> {
  const ids = (await readVersions(vault, sql, file, range)).map(({ id }) => id);
  const documents = await vault.catalogue.readRows(sql, ids);
  return ids
    .flatMap((id) => documents.get(id) ?? [])
    .filter((document) => vault.catalogue.isIntact(document))
    .map((document) => Object.assign(document, { place: file }));
}
