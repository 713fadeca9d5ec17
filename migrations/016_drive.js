/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    alter table items
      add column locks text[], add column locked_until timestamptz(3),
      add column properties bytea, add column scratch_until timestamptz(3);
    create index items_locked on items (locked_until) where locked_until is not null;

    -- The size that a listing announces for a watermarked copy. It decides nothing, so it is not sealed.
    alter table documents add column marked_size bigint;

    -- Files that a program has just renamed, as it does in the middle of a save. The indexes are those of the two names.
    create table set_aside (
      user_id uuid not null,
      to_index bytea not null,
      from_index bytea not null,
      note bytea not null,
      expires_at timestamptz(3) not null,
      primary key (user_id, to_index)
    );
    create index set_aside_from on set_aside (user_id, from_index);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw(`
    drop table set_aside;
    alter table documents drop column marked_size;
    alter table items drop column locks, drop column locked_until, drop column properties, drop column scratch_until;
  `);
}
