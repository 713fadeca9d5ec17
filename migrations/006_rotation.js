/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- How far the newest rotation has come. It decides nothing: data keys only ever move to a configured master key.
    create table key_rotation (
      only_row boolean primary key default true check (only_row),
      master_key_id text not null,
      everything boolean not null,
      last_id uuid not null,
      total bigint not null,
      rewrapped bigint not null,
      failed bigint not null,
      started_at timestamptz(3) not null,
      finished_at timestamptz(3)
    );
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table key_rotation');
}
