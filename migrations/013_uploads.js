/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- Resumable uploads. All that decides anything is in state, which is encrypted and so authenticated.
    -- The other columns repeat parts of it for queries, and hold the lease of the request that is writing.
    create table uploads (
      id uuid primary key,
      owner_id uuid not null,
      state bytea not null,
      length bigint not null,
      staged bigint not null,
      finished boolean not null default false,
      expires_at timestamptz(3) not null,
      lease uuid,
      leased_until timestamptz(3),
      lease_wanted boolean not null default false,
      writing_blob_id uuid
    );
    create index uploads_open on uploads (owner_id) where not finished;
    create index uploads_expiry on uploads (expires_at);

    create table upload_pieces (
      upload_id uuid not null references uploads,
      start bigint not null,
      blob_id uuid not null unique,
      secret bytea not null,
      primary key (upload_id, start)
    );
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table upload_pieces, uploads');
}
