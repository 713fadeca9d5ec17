/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- Each statement is signed, so it needs no seal. It also brings the revoked public key, so removing it grants nothing.
    create table revocations (kid text primary key, statement text not null);

    -- What is kept of earlier vault secrets, encrypted under the present one. Null until one has been replaced.
    alter table vault add column history bytea;
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('alter table vault drop column history; drop table revocations');
}
