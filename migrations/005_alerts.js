/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- Alerts themselves are audit entries. These tables only hold the work in between.
    create table alert_progress (
      only_row boolean primary key default true check (only_row),
      next_index bigint not null
    );

    create table alert_windows (
      key text primary key,
      state jsonb not null,
      expires_at timestamptz(3) not null
    );

    create table webhook_messages (
      id uuid primary key,
      type text not null,
      body text not null,
      attempts integer not null,
      due_at timestamptz(3) not null,
      seal bytea not null
    );
    create index webhook_messages_due on webhook_messages (due_at);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table webhook_messages, alert_windows, alert_progress');
}
