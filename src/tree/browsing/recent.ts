import type { Caller } from '../../access/credentials/principals.js';
import type { Page, PageRequest } from '../../db/page.js';
import { documentsOpenTo } from '../../documents/list.js';
import type { TreeContext } from '../context.js';
import { Sight } from '../sight.js';
import { viewsOf } from '../view.js';
import { type Found, unfiledView } from './search.js';

/** What was uploaded last, of all that the caller can open. A file stands where its current version does. */
export async function listRecent(vault: TreeContext, caller: Caller, page: PageRequest): Promise<Page<Found>> {
  const { db, items, catalogue } = vault;
  const sight = new Sight(items, db, caller);
  const { items: documents, nextCursor } = await documentsOpenTo(vault, caller, page);
  const fileIds = documents.flatMap(({ fileId }) => fileId ?? []);
  const files = (await items.readWhole(db, fileIds)).filter((file) => sight.has('read', file));
  const inTree = new Set(files.map(({ id }) => id));

  // A version that is only shared with the caller has no path for them, like an unfiled document.
  const pathless = await catalogue.readAll(
    db,
    documents.filter(({ fileId }) => !inTree.has(fileId ?? '')).map(({ id }) => id),
  );
  const views: Found[] = [
    ...(await viewsOf(vault, db, caller, files)),
    ...[...pathless.values()]
      .filter((document) => catalogue.isOpenTo(caller, document))
      .map((document) => unfiledView(vault, caller, document)),
  ];
  const byDocument = new Map(views.map((view) => [view.documentId, view]));
  return { items: documents.flatMap(({ id }) => byDocument.get(id) ?? []), nextCursor };
}
