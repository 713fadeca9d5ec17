import type { Page } from '../../crypto/segments.js';
import { prepared, type Sql } from '../../db/database.js';

const PAGES_PER_STATEMENT = 256;

const READ = prepared('select header, hashes, signature from segment_lists where document_id = $1 and page = $2');

// The lock orders this and an erasure, so that no list is stored after its document's has been removed.
const STORE = `
  with document as (select id from documents where id = $1 and erased_at is null for share)
  insert into segment_lists (document_id, page, header, hashes, signature)
  select document.id, pages.* from document, unnest($2::integer[], $3::bytea[], $4::bytea[], $5::bytea[]) as pages
  on conflict (document_id, page) do update
    set header = excluded.header, hashes = excluded.hashes, signature = excluded.signature`;

/** What the database holds for a page. Nothing in it has been checked. */
export async function readPage(sql: Sql, documentId: string, page: number): Promise<Page | undefined> {
  const [row] = await sql.query<Omit<Page, 'page'>>(READ, [documentId, page]);
  return row && { page, header: row.header, hashes: row.hashes, signature: row.signature };
}

export async function storePages(sql: Sql, documentId: string, pages: readonly Page[]): Promise<void> {
  for (let at = 0; at < pages.length; at += PAGES_PER_STATEMENT) {
    const some = pages.slice(at, at + PAGES_PER_STATEMENT);
    const column = (name: keyof Page) => some.map((page) => page[name]);
    await sql.query(STORE, [documentId, column('page'), column('header'), column('hashes'), column('signature')]);
  }
}

export async function removePages(sql: Sql, documentId: string): Promise<void> {
  await sql.query('delete from segment_lists where document_id = $1', [documentId]);
}
