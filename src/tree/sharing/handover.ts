import type { Caller } from '../../access/credentials/principals.js';
import { authorise, decide, ownerOf } from '../../access/policy.js';
import type { Change } from '../../audit/recorder.js';
import type { Sql } from '../../db/database.js';
import { LAST_ID, newestPage, type PageRequest } from '../../db/page.js';
import { detailsOf } from '../../documents/details.js';
import { ownedIds } from '../../documents/list.js';
import { usedBytes } from '../../documents/quota.js';
import { DOCUMENTS } from '../../documents/tables.js';
import { VaultError } from '../../errors.js';
import { relocate } from '../arranging/move.js';
import { findPrivateFolder, privateFolderOf } from '../arranging/private-folder.js';
import type { TreeContext } from '../context.js';
import { changeTree, saveItem } from '../rows/change.js';
import type { Item } from '../rows/item.js';
import { freeName } from '../rows/room.js';
import { writeGrant } from '../rows/tables.js';
import { viewsOf } from '../view.js';
import { withGrant, withoutSubject } from './grants.js';

// A person owns their private folder, the items that they manage by a grant of their own, and their uploads.
// All of this outlives their account, so a handover also works for someone who has been deleted.

const BATCH = 200;

export async function listHoldings(vault: TreeContext, caller: Caller, userId: string, page: PageRequest) {
  const { db, catalogue, keys } = vault;
  authoriseHandover(caller);
  const managed = (await managedBy(vault, db, userId)).filter(({ isTrashed }) => !isTrashed);
  const { items: owned, nextCursor } = await ownedBy(vault, db, userId, page);
  const documents = owned
    .filter((document) => !catalogue.isGone(document))
    .map((document) => detailsOf(keys, document));
  return {
    privateFolderId: managed.find(({ row }) => row.privateFor === userId)?.id ?? null,
    items: await viewsOf(vault, db, caller, managed),
    documents: { items: documents, nextCursor },
    bytes: await usedBytes(db, userId),
  };
}

/** The tree changes in one transaction, and the documents in batches. If it is cut short, asking again finishes it. */
export async function handOver(vault: TreeContext, caller: Caller, fromUserId: string, toUserId: string) {
  authoriseHandover(caller);
  const heir = await vault.principals.ofUser(toUserId);
  if (!heir || decide(heir, 'documents:read') !== 'allow' || toUserId === fromUserId) {
    throw new VaultError(
      'conflict',
      'Hand over to another user, who is not disabled and whose role can read documents.',
    );
  }
  const between = { fromUserId, toUserId };
  const items = await changeTree(vault, caller, 'users:manage', (change) =>
    handOverItems(vault, change, caller, between),
  );

  let documents = 0;
  let cursor: string | undefined;
  do {
    const page = await changeTree(vault, caller, 'users:manage', (change) =>
      handOverDocuments(vault, change, between, cursor),
    );
    documents += page.items.length;
    cursor = page.nextCursor ?? undefined;
  } while (cursor);

  await vault.audit.record(caller, { action: 'user.hand_over', details: { ...between, items, documents } });
  return { items, documents };
}

/** A handover can give anything to anyone, so it is only for those who reach everything already. */
function authoriseHandover(caller: Caller): void {
  for (const permission of ['users:manage', 'documents:read_all', 'documents:manage_all'] as const) {
    authorise(caller, permission);
  }
}

interface Between {
  fromUserId: string;
  toUserId: string;
}

/** The private folder moves into that of the heir. On every other item the heir takes the place of the leaver. */
async function handOverItems(vault: TreeContext, change: Change, caller: Caller, between: Between): Promise<number> {
  const { fromUserId, toUserId } = between;
  const event = { action: 'item.hand_over', details: { ...between } } as const;
  const managed = await managedBy(vault, change, fromUserId);
  for (const item of managed.filter(({ row }) => row.privateFor !== fromUserId)) {
    const grants = withGrant(withoutSubject(item.row.grants, fromUserId), { subjectId: toUserId, level: 'manage' });
    await saveItem(vault, change, item, { grants }, event);
  }

  const own = await findPrivateFolder(vault, change, fromUserId);
  if (own) {
    const parent = await privateFolderOf(vault, change, toUserId);
    const name = await freeName(vault.items, change, parent, own);
    const also = { grants: withoutSubject(own.row.grants, fromUserId) };
    await relocate(vault, change, caller, own, { parent, name, also }, event);
  }
  return managed.length;
}

async function handOverDocuments(vault: TreeContext, change: Change, between: Between, cursor: string | undefined) {
  const page = await ownedBy(vault, change, between.fromUserId, { limit: BATCH, cursor });
  for (const document of page.items) {
    await vault.seals.update(change, DOCUMENTS, document, { heirId: between.toUserId });
    change.record({ action: 'document.hand_over', documentId: document.id, details: { ...between } });
  }
  return page;
}

async function managedBy({ items }: TreeContext, sql: Sql, userId: string): Promise<Item[]> {
  const grant = writeGrant({ subjectId: userId, level: 'manage' });
  const found = await items.where(sql, `select id from items where grants <> '{}' and grants && $1 order by id`, [
    [grant],
  ]);
  return found.filter(({ row }) => row.grants.includes(grant));
}

/** Newest first, with those in the trash. */
async function ownedBy({ catalogue }: TreeContext, sql: Sql, userId: string, { limit, cursor = LAST_ID }: PageRequest) {
  const found = await ownedIds(sql, userId, { beforeId: cursor, limit: limit + 1, nameIndex: null });
  const { items: ids, nextCursor } = newestPage(found, limit);
  const documents = await catalogue.readAll(sql, ids);
  const items = ids
    .flatMap((id) => documents.get(id) ?? [])
    .filter((document) => catalogue.isIntact(document) && ownerOf(document) === userId && !document.erasedAt);
  return { items, nextCursor };
}
