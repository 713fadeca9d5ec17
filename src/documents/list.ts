import type { Caller } from '../access/credentials/principals.js';
import { authorise, decide, type Rights } from '../access/policy.js';
import type { Sql } from '../db/database.js';
import { LAST_ID, type Page, type PageRequest, toPage } from '../db/page.js';
import type { DocumentContext } from './context.js';
import { nameIndex } from './description.js';
import { type DocumentDetails, detailsOf } from './details.js';
import { DOCUMENTS } from './tables.js';

/** Newest first. SQL only proposes candidates: seals and the policy decide, so a page can come out short. */
export async function listDocuments(
  { db, audit, catalogue, seals, keys }: DocumentContext,
  caller: Caller,
  page: PageRequest,
  name?: string,
): Promise<Page<DocumentDetails>> {
  authorise(caller, 'documents:read');
  const index = name === undefined ? undefined : nameIndex(keys, name);
  const { items: candidates, nextCursor } = toPage(await findCandidates(db, caller, page, index), page.limit);
  const ids = candidates.map(({ id }) => id);
  const documents = await catalogue.readAll(db, ids);
  const items = ids
    .flatMap((id) => documents.get(id) ?? [])
    .filter((document) => seals.intact(DOCUMENTS, document) && !catalogue.isGone(document))
    .filter((document) => decide(caller, 'documents:read', document) === 'allow')
    .map((document) => detailsOf(keys, document));
  await audit.record(caller, { action: 'document.list', details: { count: items.length, byName: name !== undefined } });
  return { items, nextCursor };
}

/** Each branch reads one index in id order and stops after a page, so the cost does not grow with the vault. */
function findCandidates(db: Sql, caller: Rights, { cursor = LAST_ID, limit }: PageRequest, index: Buffer | undefined) {
  const named = index ? 'and name_index = $3' : 'and $3::bytea is null';
  const values = [cursor, limit + 1, index ?? null];

  if (caller.permissions.has('documents:read_all')) {
    return db.query<{ id: string }>(
      `select id from documents where erased_at is null and id < $1 ${named} order by id desc limit $2`,
      values,
    );
  }
  return db.query<{ id: string }>(
    `(select id from documents where erased_at is null and owner_id = $4 and id < $1 ${named} order by id desc limit $2)
     union
     select document_id from unnest($5::uuid[]) as department, lateral (
       select document_id from shares where department_id = department and document_id < $1 ${named}
       order by document_id desc limit $2) as shared
     order by id desc limit $2`,
    [...values, caller.userId, caller.departmentIds],
  );
}
