/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- A parent's row says which of its children count, so that a child cannot hide from the change that ends it.
    -- Null is how format 1 left a row: no list yet, and the first epoch.
    alter table users add column department_ids uuid[], add column session_epoch bigint, add column key_epoch bigint;
    alter table documents add column shared_with uuid[];
    alter table sessions add column epoch bigint;
    alter table api_keys add column epoch bigint;
    alter table links add column epoch bigint;

    -- Over name and started_at, so that nobody can claim that a job has just run.
    alter table job_runs add column seal bytea;
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw(`
    alter table job_runs drop column seal;
    alter table links drop column epoch;
    alter table api_keys drop column epoch;
    alter table sessions drop column epoch;
    alter table documents drop column shared_with;
    alter table users drop column department_ids, drop column session_epoch, drop column key_epoch;
  `);
}
