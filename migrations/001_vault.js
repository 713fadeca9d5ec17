/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    create function refuse_change() returns trigger language plpgsql as $$
    begin
      raise exception '% on % is refused: the record is immutable', tg_op, tg_table_name;
    end $$;

    create table vault (
      only_row boolean primary key default true check (only_row),
      id uuid not null,
      master_key_id text not null,
      wrapped_secret bytea not null,
      signature bytea not null
    );

    create table job_runs (
      name text primary key,
      started_at timestamptz(3) not null
    );

    -- Counters may be lost in a crash, so they skip the write-ahead log.
    create unlogged table rate_limits (
      key text primary key,
      points integer not null default 0,
      expire bigint
    );
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table rate_limits, job_runs, vault; drop function refuse_change');
}
