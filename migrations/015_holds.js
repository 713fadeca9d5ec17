/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- For the list of holds, which must not read every row of a large vault.
    create index items_protected on items (id) where holds <> '{}' or retain_until is not null;
    create index documents_protected on documents (id) where erased_at is null and (held or retain_until is not null);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop index items_protected, documents_protected');
}
