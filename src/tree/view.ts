import { type Level, levelOn, type Rights } from '../access/policy.js';
import type { Sql } from '../db/database.js';
import { brokenPlace, type Document } from '../documents/catalogue.js';
import { protectionOf } from '../documents/controls/protection.js';
import type { Sealed } from '../seals/row-seal.js';
import type { TreeContext } from './context.js';
import type { Lock } from './locks/lock.js';
import type { Item } from './rows/item.js';
import type { Kind } from './rows/tables.js';

/** An item as the API shows it. A folder that the caller only passes through has no more than these fields. */
export interface ItemView extends Partial<Opened>, Partial<Content> {
  kind: Kind;
  id: string;
  name: string;
  path: string;
  parentId: string | null;
  level: Level | null;
  /** The folders above it, from the root down. Lists leave them out. */
  ancestorIds?: string[];
}

interface Opened {
  createdAt: Date;
  modifiedAt: Date;
  held: boolean;
  retainUntil: Date | null;
  maxVersions: number | null;
  locks: Pick<Lock, 'itemId' | 'userId' | 'expiresAt'>[];
}

interface Content {
  documentId: string;
  version: number;
  size: number;
  contentType: string;
  watermark: boolean;
  uploaderId: string;
  uploadedAt: Date;
}

/** The current versions of the files among `items`, by file id. One whose row has a flaw or is missing is left out. */
export async function currentVersions({ catalogue }: TreeContext, sql: Sql, items: readonly Item[]) {
  const ids = items.flatMap(({ row }) => row.currentId ?? []);
  const documents = ids.length > 0 ? await catalogue.readRows(sql, ids) : undefined;
  const versions = new Map<string, Sealed<Document>>();
  for (const file of items) {
    const document = documents?.get(file.row.currentId ?? '');
    if (document && catalogue.isIntact(document)) versions.set(file.id, Object.assign(document, { place: file }));
  }
  return versions;
}

export async function currentVersion(vault: TreeContext, sql: Sql, file: Item): Promise<Sealed<Document>> {
  const document = (await currentVersions(vault, sql, [file])).get(file.id);
  if (!document) throw brokenPlace();
  return document;
}

/** A scratch file is left out. So is a file while its current version is refused, or has expired and waits to be erased. */
export async function viewsOf(vault: TreeContext, sql: Sql, caller: Rights, items: readonly Item[]) {
  const versions = await currentVersions(vault, sql, items);
  return items.flatMap((item) => {
    const document = versions.get(item.id);
    const isShown = item.kind === 'folder' || (document && !vault.catalogue.isGone(document) && !item.isScratch);
    return isShown ? viewOf(caller, item, document) : [];
  });
}

export async function readView(vault: TreeContext, sql: Sql, caller: Rights, item: Item): Promise<ItemView> {
  return viewOf(caller, item, item.kind === 'file' ? await currentVersion(vault, sql, item) : undefined);
}

export function viewOf(caller: Rights, item: Item, document?: Document): ItemView {
  const { kind, id, name, path, held, retainUntil, maxVersions } = item;
  const level = levelOn(caller, item) ?? null;
  const named = { kind, id, name, path, parentId: item.parent?.id ?? null, level };
  if (!level) return named;

  const { createdAt, modifiedAt } = item.row;
  const locks = item.locks.map(({ itemId, userId, expiresAt }) => ({ itemId, userId, expiresAt }));
  const opened = { ...named, createdAt, modifiedAt, held, retainUntil, maxVersions, locks };
  if (!document) return opened;
  return {
    ...opened,
    ...protectionOf({ ...document, place: item }),
    documentId: document.id,
    version: document.version as number,
    size: document.size,
    contentType: item.label.contentType,
    watermark: document.watermark,
    uploaderId: document.ownerId,
    uploadedAt: document.createdAt,
  };
}
