/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- Earlier checkpoints with their cosignatures and timestamps. Every signature is checked again when a row is read,
    -- so the rows need no seal, and the other columns only help to find one.
    create table attestations (
      origin text not null,
      size bigint not null,
      witnessed boolean not null,
      stamped boolean not null,
      note text not null,
      token bytea,
      stored_at timestamptz not null default now(),
      primary key (origin, size, witnessed, stamped)
    );
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table attestations');
}
