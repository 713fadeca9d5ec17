import type { Caller } from '../../access/credentials/principals.js';
import { noSuch } from '../../access/policy.js';
import type { Page, PageRequest } from '../../db/page.js';
import { ensurePrivateFolder } from '../arranging/private-folder.js';
import type { TreeContext } from '../context.js';
import { splitPath } from '../names.js';
import { type Item, MEMBERS, ROOT } from '../rows/item.js';
import type { Kind } from '../rows/tables.js';
import { Sight, type Target } from '../sight.js';
import { type ItemView, viewsOf } from '../view.js';
import { PageByName, scanLabels } from './by-name.js';

export const CHILDREN = 'from items where parent_id = $1 and trashed_at is null';
/** The views leave scratch files out in any case. This keeps them from taking up places on a page. */
export const NO_SCRATCH_FILE = `not (kind = 'file' and coalesce(scratch_until > now(), false))`;

export async function getItem(vault: TreeContext, caller: Caller, target: Target): Promise<ItemView> {
  return shown(vault, caller, await new Sight(vault.items, vault.db, caller).get(target));
}

export async function lookUp(vault: TreeContext, caller: Caller, path: string): Promise<ItemView> {
  const names = splitPath(path);
  if (names[0]?.toLowerCase() === MEMBERS.name.toLowerCase()) await ensurePrivateFolder(vault, caller);
  const { reached, left } = await new Sight(vault.items, vault.db, caller).follow(names);
  if (left.length > 0) throw noSuch('item');
  return shown(vault, caller, reached);
}

async function shown(vault: TreeContext, caller: Caller, item: Item): Promise<ItemView> {
  const [view] = await viewsOf(vault, vault.db, caller, [item]);
  if (!view) throw noSuch(item.kind);
  await vault.audit.record(caller, { action: 'item.view', documentId: view.documentId, details: { itemId: item.id } });
  return { ...view, ancestorIds: ancestorIdsOf(item) };
}

function ancestorIdsOf({ parent }: Item): string[] {
  return parent ? [...ancestorIdsOf(parent), parent.id] : [];
}

interface ChildrenRequest extends PageRequest {
  kind?: Kind | undefined;
}

/** By name, without regard to case or accents. */
export async function listChildren(vault: TreeContext, caller: Caller, id: string, request: ChildrenRequest) {
  const { db, items, keys, audit } = vault;
  if (id === ROOT.id || id === MEMBERS.id) await ensurePrivateFolder(vault, caller);

  const page = await db.snapshot(async (sql): Promise<Page<ItemView>> => {
    const sight = new Sight(items, sql, caller);
    const folder = await sight.get({ id, kind: 'folder' });
    const picked = new PageByName(keys, request);
    const kinds = request.kind ? [request.kind] : ['folder', 'file'];
    if (sight.has('read', folder)) {
      if (folder === ROOT && kinds.includes('folder')) picked.offer(MEMBERS.id, MEMBERS.name);
      const query = `select id, label ${CHILDREN} and kind = any($2) and ${NO_SCRATCH_FILE}`;
      await scanLabels(vault, sql, [query, [id, kinds]], (id, { name }) => picked.offer(id, name));
    } else {
      for (const child of await sight.waysThrough(folder)) {
        if (kinds.includes(child.kind)) picked.offer(child.id, child.name);
      }
    }

    const { items: ids, nextCursor } = picked.result();
    const children = (await items.readWhole(sql, ids)).filter((child) => child.parent?.id === id && !child.isTrashed);
    return { items: await viewsOf(vault, sql, caller, children), nextCursor };
  });
  await audit.record(caller, { action: 'folder.list', details: { itemId: id, count: page.items.length } });
  return page;
}
