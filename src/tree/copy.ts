import type { Caller } from '../access/credentials/principals.js';
import type { Document } from '../documents/catalogue.js';
import { decryptDescription } from '../documents/description.js';
import type { Recipient } from '../documents/download.js';
import { pull } from '../documents/transfer/pull.js';
import { upload } from '../documents/upload.js';
import { VaultError } from '../errors.js';
import { assertNotFixed, changeTree } from './change.js';
import type { TreeContext } from './context.js';
import { FolderDestination } from './destination.js';
import { addFolders, assertMayAddTo } from './folders.js';
import type { Item } from './item.js';
import type { Move } from './move.js';
import { assertName } from './names.js';
import { assertFree } from './room.js';
import { Sight, type Target } from './sight.js';
import { type ItemView, readView } from './view.js';
import { walk } from './walk.js';

type Signal = Recipient['signal'];

/**
 * A copy is a download and an upload: checked, logged and watermarked, and stored under a key of its own.
 * It takes the current versions, and no grants, shares or holds. If a folder's copy fails, what was copied stays.
 */
export async function copyItem(
  vault: TreeContext,
  caller: Caller,
  target: Target,
  to: Move,
  signal: Signal,
): Promise<ItemView> {
  const { db, items, audit, catalogue } = vault;
  const sight = new Sight(items, db, caller, 'documents:upload');
  const source = await sight.need('read', target);
  assertNotFixed(source);
  const parent = await sight.get({ id: to.parentId ?? source.row.parentId, kind: 'folder' });
  const name = to.name ?? source.name;
  assertName(name);
  assertMayAddTo(sight, parent);
  if (parent.isWithin(source.id)) throw new VaultError('conflict', 'A folder cannot be copied into itself.');
  await assertFree(items, db, parent, name);

  await audit.permit(caller, { action: 'item.copy', details: { itemId: source.id, toId: parent.id } });
  const id =
    source.kind === 'file'
      ? await copyFile(
          vault,
          caller,
          source,
          await catalogue.get(caller, 'documents:read', source.row.currentId as string),
          { parentId: parent.id, name },
          signal,
        )
      : await copyFolder(vault, caller, source, { parentId: parent.id, name }, signal);
  return readView(vault, db, caller, await sight.get({ id }));
}

interface Spot {
  parentId: string;
  name: string;
}

async function copyFolder(
  vault: TreeContext,
  caller: Caller,
  source: Item,
  spot: Spot,
  signal: Signal,
): Promise<string> {
  const topId = await addFolder(vault, caller, spot);
  const copies = new Map([[source.id, topId]]);
  for await (const { item, document } of walk(vault, caller, source)) {
    signal.throwIfAborted();
    const below = { parentId: copies.get(item.row.parentId) as string, name: item.name };
    if (document) await copyFile(vault, caller, item, document, below, signal);
    else copies.set(item.id, await addFolder(vault, caller, below));
  }
  return topId;
}

function addFolder(vault: TreeContext, caller: Caller, { parentId, name }: Spot): Promise<string> {
  return changeTree(vault, caller, 'documents:upload', async (change, sight) => {
    const parent = await sight.need('write', { id: parentId, kind: 'folder' });
    return (await addFolders(vault, change, parent, [name])).id;
  });
}

/** The copy of a watermarked file holds the copier's mark, so switching its watermark off gains them nothing. */
async function copyFile(
  vault: TreeContext,
  caller: Caller,
  file: Item,
  document: Document,
  { parentId, name }: Spot,
  signal: Signal,
): Promise<string> {
  const { contentType, metadata } = decryptDescription(vault.keys, document);
  const clearance = {
    actor: caller,
    rights: caller,
    permission: 'documents:read',
    document,
    details: { copyTo: parentId },
  } as const;
  const filing = { folderId: parentId, expectedVersion: 0, modifiedAt: file.row.modifiedAt };
  const [copy] = await upload(vault, caller, {
    maxBytes: document.watermark ? Number.POSITIVE_INFINITY : document.size,
    async receive(add) {
      await add({ name, contentType, content: pull(vault, clearance, signal) });
      const destination = new FolderDestination(vault, caller, filing);
      return { departments: [], metadata, watermark: document.watermark, destination };
    },
  });
  return copy?.fileId as string;
}
