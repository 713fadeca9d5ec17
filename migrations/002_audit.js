/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- "entry" is the leaf itself. Filters index into it, so there is no side column that could disagree with it.
    create table audit_logs (
      id uuid primary key,
      entry text not null,
      seal bytea not null
    );
    create index audit_logs_user on audit_logs ((entry::json->>'userId'), id);
    create index audit_logs_document on audit_logs ((entry::json->>'documentId'), id);
    create index audit_logs_action on audit_logs ((entry::json->>'action'), id);
    create index audit_logs_outcome on audit_logs ((entry::json->>'outcome'), id);
    create index audit_logs_mark on audit_logs ((entry::json#>>'{details,markId}')) where entry like '%"markId"%';

    -- Entries that are committed but not yet in the tree.
    create table audit_queue (entry_id uuid primary key);

    -- "hashes" holds the leaf's hash, then that of each perfect subtree which the leaf completes.
    create table audit_leaves (
      index bigint primary key,
      entry_id uuid not null unique,
      hashes bytea not null
    );

    create table audit_head (
      only_row boolean primary key default true check (only_row),
      checkpoint text not null,
      damage text
    );

    -- What a restart of the log set aside: entries that were altered or forged.
    create table audit_quarantine (id uuid not null, entry text not null, seal bytea not null);

    create trigger append_only before update or delete or truncate on audit_logs
      for each statement execute function refuse_change();
    create trigger append_only before update or delete or truncate on audit_leaves
      for each statement execute function refuse_change();
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table audit_quarantine, audit_head, audit_leaves, audit_queue, audit_logs');
}
