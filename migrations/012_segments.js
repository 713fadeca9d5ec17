/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- The pages of segment lists. Each is signed, so it needs no seal, and a lost one is made again from the blob.
    create table segment_lists (
      document_id uuid not null references documents,
      page integer not null,
      header bytea not null,
      hashes bytea not null,
      signature bytea not null,
      primary key (document_id, page)
    );
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table segment_lists');
}
