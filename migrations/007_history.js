/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    alter table users add column name text;

    -- What a person was called until they were renamed or removed. user_id is no foreign key: this outlives them.
    create table former_names (
      id uuid primary key,
      user_id uuid not null,
      email text not null,
      name text,
      ended_at timestamptz(3) not null,
      seal bytea not null
    );
    create index former_names_user on former_names (user_id);
    create index former_names_email on former_names (email);

    -- What a held or retained document was called before a change. Encrypted, like its present description.
    create table earlier_descriptions (
      id uuid primary key,
      document_id uuid not null references documents,
      description bytea not null,
      replaced_by uuid not null,
      replaced_at timestamptz(3) not null,
      seal bytea not null
    );
    create index earlier_descriptions_document on earlier_descriptions (document_id, id);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table earlier_descriptions, former_names; alter table users drop column name');
}
