import type { Caller } from '../access/credentials/principals.js';
import { authorise, type Rights } from '../access/policy.js';
import { Conditions } from '../db/conditions.js';
import type { Sql } from '../db/database.js';
import { LAST_ID, newestPage, type Page, type PageRequest } from '../db/page.js';
import type { DocumentContext } from './context.js';
import { nameIndex } from './description.js';
import { type DocumentDetails, detailsOf } from './details.js';
import type { Candidates } from './place.js';

export interface DocumentQuery extends PageRequest {
  /** An exact name, in any case. */
  name?: string | undefined;
  /** Leaves out the versions of files. */
  unfiled?: boolean | undefined;
  /** Like `unfiled`, but a version that is shared with one of the reader's departments stays in. */
  besideGrants?: boolean | undefined;
}

type Wanted = Candidates & Pick<DocumentQuery, 'unfiled' | 'besideGrants'>;

/** Newest first. SQL only proposes candidates: seals and the policy decide, so a page can come out short. */
export async function listDocuments(vault: DocumentContext, caller: Caller, query: DocumentQuery) {
  authorise(caller, 'documents:read');
  const page = await documentsOpenTo(vault, caller, query);
  const details = { count: page.items.length, byName: query.name !== undefined };
  await vault.audit.record(caller, { action: 'document.list', details });
  return page;
}

export async function documentsOpenTo(
  vault: DocumentContext,
  reader: Rights,
  { cursor = LAST_ID, limit, name, ...kinds }: DocumentQuery,
): Promise<Page<DocumentDetails>> {
  const { db, catalogue, keys } = vault;
  const index = name === undefined ? null : nameIndex(keys, name);
  const found = await findCandidates(vault, reader, { beforeId: cursor, limit: limit + 1, nameIndex: index, ...kinds });
  const { items: ids, nextCursor } = newestPage(found, limit);

  const documents = await catalogue.readAll(db, ids);
  const items = ids
    .flatMap((id) => documents.get(id) ?? [])
    .filter((document) => catalogue.isOpenTo(reader, document) && !document.place?.isScratch)
    .map((document) => detailsOf(keys, document));
  return { items, nextCursor };
}

/** A page from each way in which the reader can have access. */
async function findCandidates({ db, places }: DocumentContext, reader: Rights, wanted: Wanted): Promise<string[]> {
  const narrowed = { ...wanted, unfiled: wanted.unfiled || wanted.besideGrants };
  if (reader.permissions.has('documents:read_all')) return newestDocuments(db, narrowed);
  const pages = await Promise.all([
    ownedIds(db, reader.userId, narrowed),
    sharedIds(db, reader.departmentIds, wanted),
    narrowed.unfiled ? [] : places.grantedIds(db, reader, wanted),
  ]);
  return pages.flat();
}

/** What the user uploaded and has not handed over, and what was handed over to them. In no order. */
export async function ownedIds(sql: Sql, userId: string, wanted: Wanted): Promise<string[]> {
  const uploaded = await newestDocuments(sql, wanted, { 'heir_id is null and owner_id = ?': userId });
  const inherited = await newestDocuments(sql, wanted, { 'heir_id = ?': userId });
  return [...uploaded, ...inherited];
}

/** It reads one index in id order and stops after a page, so the cost does not grow with the vault. */
async function newestDocuments(sql: Sql, wanted: Wanted, tests: Record<string, string> = {}): Promise<string[]> {
  const where = new Conditions();
  where.add('id < ?', wanted.beforeId);
  where.add('name_index = ?', wanted.nameIndex ?? undefined);
  for (const [test, value] of Object.entries(tests)) where.add(test, value);
  const rows = await sql.query<{ id: string }>(
    `select id from documents where erased_at is null and ${where.text} ${wanted.unfiled ? 'and file_id is null' : ''}
     order by id desc limit ${wanted.limit}`,
    where.values,
  );
  return rows.map(({ id }) => id);
}

async function sharedIds(sql: Sql, departmentIds: readonly string[], wanted: Wanted): Promise<string[]> {
  if (departmentIds.length === 0) return [];
  const isUnfiled = 'exists (select from documents where id = document_id and file_id is null)';
  const rows = await sql.query<{ id: string }>(
    `select document_id as id from unnest($1::uuid[]) as department, lateral (
       select document_id from shares
       where department_id = department and document_id < $2 and ($3::bytea is null or name_index = $3)
         ${wanted.unfiled ? `and ${isUnfiled}` : ''}
       order by document_id desc limit $4) as shared`,
    [departmentIds, wanted.beforeId, wanted.nameIndex, wanted.limit],
  );
  return rows.map(({ id }) => id);
}
