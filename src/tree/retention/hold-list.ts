import { namesOf } from '../../access/accounts/former-names.js';
import { authorise, decide, levelOn, type Rights } from '../../access/policy.js';
import { type EventFilter, type LoggedEntry, matches } from '../../audit/events.js';
import { LAST_ID, newestPage, type Page, type PageRequest } from '../../db/page.js';
import type { Document } from '../../documents/catalogue.js';
import { isAhead } from '../../documents/controls/protection.js';
import { decryptDescription } from '../../documents/description.js';
import type { TreeContext } from '../context.js';
import type { Item } from '../rows/item.js';
import type { Kind } from '../rows/tables.js';

/** A folder, file or document that carries a hold or retention itself. What only inherits one is not listed. */
export interface Hold {
  kind: Kind | 'document';
  id: string;
  /** A path, or a document's name. Null for an auditor who may not open it. */
  name: string | null;
  held: boolean;
  /** The held folders that it has been moved out of. */
  carriedFrom: string[];
  retainUntil: Date | null;
  trashed: boolean;
  placedAt: string | null;
  /** An email, as it was then. */
  placedBy: string | null;
}

type Found = Omit<Hold, 'placedAt' | 'placedBy'>;

const CANDIDATES = `
  (select id from items where (holds <> '{}' or retain_until > $3) and id < $1 order by id desc limit $2)
  union all
  (select id from documents where erased_at is null and (held or retain_until > $3) and id < $1 order by id desc limit $2)`;

/** SQL only proposes candidates: seals and the policy decide, so a page can come out short. */
export async function listHolds(vault: TreeContext, caller: Rights, page: PageRequest): Promise<Page<Hold>> {
  const { db, items, catalogue } = vault;
  // The log names every hold by its id, so an auditor learns nothing new from this list.
  const isAuditor = decide(caller, 'audit:read') === 'allow';
  if (!isAuditor) authorise(caller, 'documents:hold');

  const candidates = await db.query<{ id: string }>(CANDIDATES, [page.cursor ?? LAST_ID, page.limit + 1, new Date()]);
  const { items: ids, nextCursor } = newestPage(
    candidates.map(({ id }) => id),
    page.limit,
  );
  const documents = [...(await catalogue.readAll(db, ids)).values()];
  const found = [
    ...(await items.readWhole(db, ids)).map((item) => ofItem(caller, item)),
    ...documents
      .filter((document) => catalogue.isIntact(document) && !document.erasedAt)
      .map((document) => ofDocument(vault, caller, document)),
  ];
  const listed = found
    .filter(({ held, carriedFrom, retainUntil }) => held || carriedFrom.length > 0 || retainUntil)
    .filter(({ name }) => isAuditor || name !== null)
    .sort((a, b) => (a.id < b.id ? 1 : -1));
  return { items: await withPlacings(vault, listed), nextCursor };
}

function ofItem(caller: Rights, item: Item): Found {
  const { kind, id, row } = item;
  const mayOpen = decide(caller, 'documents:read') === 'allow' && levelOn(caller, item) !== undefined;
  return {
    kind,
    id,
    name: mayOpen ? item.path : null,
    held: row.holds.includes(id),
    carriedFrom: row.holds.filter((source) => source !== id),
    retainUntil: isAhead(row.retainUntil) ? row.retainUntil : null,
    trashed: item.isTrashed,
  };
}

function ofDocument({ keys }: TreeContext, caller: Rights, document: Document): Found {
  const { id, held, retainUntil, place } = document;
  // Only the permission to hold reaches into the trash.
  const reach = place?.isTrashed ? 'documents:hold' : 'documents:read';
  const mayOpen = decide(caller, 'documents:read') === 'allow' && decide(caller, reach, document) === 'allow';
  return {
    kind: 'document',
    id,
    name: mayOpen ? decryptDescription(keys, document).name : null,
    held,
    carriedFrom: [],
    retainUntil: isAhead(retainUntil) ? retainUntil : null,
    trashed: Boolean(place?.isTrashed),
  };
}

/** Rows do not say who placed a hold. The log does. */
async function withPlacings(vault: TreeContext, found: Found[]): Promise<Hold[]> {
  const placings = new Map<string, LoggedEntry | undefined>();
  for (const hold of found.filter(({ held }) => held)) placings.set(hold.id, await lastPlacing(vault, hold));
  const nameAt = await namesOf(
    vault,
    [...placings.values()].flatMap((entry) => entry?.userId ?? []),
  );
  return found.map((hold) => {
    const entry = placings.get(hold.id);
    const person = entry?.userId ? nameAt(entry.userId, entry.at) : undefined;
    return { ...hold, placedAt: entry?.at ?? null, placedBy: person?.email ?? null };
  });
}

async function lastPlacing({ events }: TreeContext, { kind, id }: Found): Promise<LoggedEntry | undefined> {
  const scope = { itemId: id, itemIds: new Set([id]), documentIds: new Set<string>() };
  const filter: EventFilter =
    kind === 'document'
      ? { action: 'document.hold', outcome: 'success', documentId: id }
      : { action: 'item.hold', outcome: 'success', scope };
  const { items } = await events.page(filter, { limit: 1 }, 'desc');
  return items.find((entry) => matches(entry, filter));
}
