/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- folder_id is no foreign key: a link to a folder that has been erased is dead, and goes when it expires.
    create table drop_links (
      id uuid primary key,
      folder_id uuid not null,
      creator_id uuid not null,
      api_key_id uuid,
      epoch bigint,
      password_hash text,
      max_files integer not null,
      max_bytes bigint not null,
      files integer not null,
      bytes bigint not null,
      last_delivered_at timestamptz(3),
      expires_at timestamptz(3) not null,
      created_at timestamptz(3) not null,
      seal bytea not null
    );
    create index drop_links_folder on drop_links (folder_id, id);
    create index drop_links_creator on drop_links (creator_id, id);
    create index drop_links_expiry on drop_links (expires_at);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table drop_links');
}
