import type { Caller } from '../../access/credentials/principals.js';
import { noSuch } from '../../access/policy.js';
import { readingAhead } from '../../db/cursor.js';
import type { Document } from '../../documents/catalogue.js';
import type { Sealed } from '../../seals/row-seal.js';
import { childIds } from '../browsing/walk.js';
import type { TreeContext } from '../context.js';
import type { Item } from '../rows/item.js';
import { readSummary, type Summary } from '../rows/summary.js';
import { Sight } from '../sight.js';
import { currentVersion, currentVersions } from '../view.js';
import { leftBehindAt } from './set-aside.js';
import type { Spot } from './spot.js';

const BATCH = 500;

/** A folder, or a file with the version that the drive shows of it. */
export interface Resource {
  item: Item;
  document: Sealed<Document> | undefined;
}

/** As much of one as a listing needs. */
export interface Listed {
  item: Item;
  document: Sealed<Document> | Summary | undefined;
}

/** What reading the spot gives, if anything. */
export async function resourceAt(vault: TreeContext, caller: Caller, spot: Spot): Promise<Resource | undefined> {
  const { item } = spot;
  if (!item) return leftBehindAt(vault, caller, spot);
  if (item.kind === 'folder') return { item, document: undefined };
  const document = await currentVersion(vault, vault.db, item);
  return vault.catalogue.isGone(document) ? undefined : { item, document };
}

export function found(resource: Resource | undefined): Resource {
  if (!resource) throw noSuch('item');
  return resource;
}

/** Logs a look at one item. */
export async function noteLook({ audit }: TreeContext, caller: Caller, { item, document }: Resource): Promise<void> {
  await audit.record(caller, { action: 'item.view', documentId: document?.id, details: { itemId: item.id } });
}

/** All that the caller sees in a folder, in no order. The entry is made first, and the batches are read as they are needed. */
export async function listFolder(vault: TreeContext, caller: Caller, folder: Item): Promise<AsyncIterable<Listed[]>> {
  const ids = await childIds(vault, caller, folder);
  await vault.audit.record(caller, { action: 'folder.list', details: { itemId: folder.id, count: ids.length } });
  return readingAhead(inBatches(vault, caller, folder, ids));
}

async function* inBatches(vault: TreeContext, caller: Caller, folder: Item, ids: string[]) {
  const { db, items } = vault;
  const sight = new Sight(items, db, caller);
  for (let at = 0; at < ids.length; at += BATCH) {
    const children = await items.childrenAmong(db, folder, ids.slice(at, at + BATCH));
    const seen = sight.has('read', folder) ? children : await sight.seenAmong(children);
    yield await withVersions(vault, seen);
  }
}

/** A file without a summary is left out if its current version is refused, or has expired. */
async function withVersions(vault: TreeContext, children: Item[]): Promise<Listed[]> {
  const withoutSummary = children.filter(({ row }) => !row.summary);
  const versions = await currentVersions(vault, vault.db, withoutSummary);
  const listed: Listed[] = [];
  for (const item of children) {
    const version = versions.get(item.id);
    if (version && vault.catalogue.isGone(version)) continue;
    const document = version ?? readSummary(item.row);
    if (document || item.kind === 'folder') listed.push({ item, document });
  }
  return listed;
}
