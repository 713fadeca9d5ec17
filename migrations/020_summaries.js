/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw('alter table items add column summary text');
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('alter table items drop column summary');
}
