/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- The running nodes, and the ids of the keys that each holds. A row can only hold a rotation back or slow it down.
    create table nodes (
      id uuid primary key,
      name text not null,
      master_key_ids text[] not null,
      signing_key_ids text[] not null,
      seen_at timestamptz(3) not null
    );

    alter table key_rotation
      add key_version integer,
      add findings jsonb,
      add cancelled_at timestamptz(3),
      add worker uuid,
      add worker_seen_at timestamptz(3);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw(`
    alter table key_rotation drop key_version, drop findings, drop cancelled_at, drop worker, drop worker_seen_at;
    drop table nodes;
  `);
}
