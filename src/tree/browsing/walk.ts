import { noSuch, type Rights } from '../../access/policy.js';
import type { Document } from '../../documents/catalogue.js';
import { brokenPlace } from '../../documents/catalogue.js';
import { VaultError } from '../../errors.js';
import type { TreeContext } from '../context.js';
import { type Item, MEMBERS, ROOT } from '../rows/item.js';
import { Sight } from '../sight.js';
import { CHILDREN } from './browse.js';

const BATCH = 200;

export interface Step {
  item: Item;
  /** The names from the folder where the walk began down to the item. */
  names: string[];
  /** For a file: its current version, which the caller may read at this moment. */
  document: Document | undefined;
}

/**
 * All that the caller can open in a folder, each folder before its content. `only` picks among the folder's children.
 * It fails rather than leave out something that is refused, so that a part is never taken for the whole.
 */
export async function* walk(
  vault: TreeContext,
  caller: Rights,
  folder: Item,
  only?: string[],
  above: string[] = [],
): AsyncGenerator<Step> {
  const { db, items } = vault;
  const ids = only ?? (await childIds(vault, caller, folder));
  for (let at = 0; at < ids.length; at += BATCH) {
    const batch = ids.slice(at, at + BATCH);
    const found = await items.read(db, batch);
    for (const id of batch) {
      const item = found.get(id);
      if (item?.parent?.id !== folder.id || item.isTrashed) throw changedMeanwhile();
      if (!item.isWhole) throw brokenPlace();
      if (item.isScratch) continue;
      const names = [...above, item.name];
      if (item.kind === 'file') {
        const document = await openVersion(vault, caller, item);
        if (document) yield { item, names, document };
      } else {
        const seen = await new Sight(items, db, caller).get(item);
        yield { item: seen, names, document: undefined };
        yield* walk(vault, caller, seen, undefined, names);
      }
    }
  }
}

/** Those that the caller can see, as far as the database says. */
export async function childIds({ db, items }: TreeContext, caller: Rights, folder: Item): Promise<string[]> {
  const sight = new Sight(items, db, caller);
  if (!sight.has('read', folder)) return (await sight.waysThrough(folder)).map(({ id }) => id);
  const rows = await db.query<{ id: string }>(`select id ${CHILDREN} order by id`, [folder.id]);
  return [...(folder === ROOT ? [MEMBERS] : []), ...rows].map(({ id }) => id);
}

/** Undefined if the version has expired: no listing shows that file either. */
async function openVersion({ catalogue }: TreeContext, caller: Rights, { row }: Item): Promise<Document | undefined> {
  const document = await catalogue.unchecked(row.currentId as string);
  if (!document) throw noSuch('document');
  if (catalogue.isIntact(document) && catalogue.isGone(document) && !document.erasedAt) return undefined;
  return catalogue.admit(caller, 'documents:read', document);
}

function changedMeanwhile(): VaultError {
  return new VaultError('conflict', 'Something in the folder was moved or deleted meanwhile, or its row is refused.');
}
