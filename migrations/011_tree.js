/** @param {string} owner What a document's bytes are counted against, given the name of its row. */
const countingFunctions = (owner) => `
  create or replace function count_added_documents() returns trigger language plpgsql as $$
  begin
    insert into quota_use as used
      select ${owner.replaceAll('ROW', 'added')}, sum(size), count(*) filter (where size = 0) from added
      where erased_at is null group by 1 order by 1
    on conflict (user_id) do update
      set bytes = used.bytes + excluded.bytes, empty_files = used.empty_files + excluded.empty_files;
    return null;
  end $$;

  create or replace function count_erased_document() returns trigger language plpgsql as $$
  begin
    update quota_use set bytes = bytes - old.size, empty_files = empty_files - (old.size = 0)::int
    where user_id = ${owner.replaceAll('ROW', 'old')};
    return null;
  end $$;`;

/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- Folders and files. parent_id is no foreign key: the root and /Members have no row.
    -- An item in the trash has no name_index, which frees its name.
    create table items (
      id uuid primary key,
      kind text not null,
      parent_id uuid not null,
      label bytea not null,
      name_index bytea unique,
      grants text[] not null,
      holds uuid[] not null,
      retain_until timestamptz(3),
      grace_until timestamptz(3),
      max_versions integer,
      private_for uuid unique,
      current_id uuid,
      last_version integer not null,
      created_at timestamptz(3) not null,
      modified_at timestamptz(3) not null,
      trashed_at timestamptz(3),
      trashed_by uuid,
      seal bytea not null
    );
    create index items_children on items (parent_id);
    create index items_subfolders on items (parent_id) where kind = 'folder';
    create index items_grants on items using gin (grants) with (fastupdate = off) where grants <> '{}';
    create index items_holds on items using gin (holds) with (fastupdate = off) where holds <> '{}';
    create index items_trash on items (trashed_at, id) where trashed_at is not null;

    -- Kept by triggers, so that an upload need not count its folder's children.
    create table folder_sizes (folder_id uuid primary key, children integer not null);
    create function count_children() returns trigger language plpgsql as $$
    begin
      if tg_op <> 'INSERT' then
        update folder_sizes set children = children - gone.count
        from (select parent_id, count(*) from before where trashed_at is null group by 1) as gone
        where folder_id = gone.parent_id;
      end if;
      if tg_op = 'DELETE' then
        delete from folder_sizes where folder_id in (select id from before);
      else
        insert into folder_sizes as sizes select parent_id, count(*) from after where trashed_at is null group by 1
        on conflict (folder_id) do update set children = sizes.children + excluded.children;
      end if;
      return null;
    end $$;
    create trigger count_inserted after insert on items referencing new table as after
      for each statement execute function count_children();
    create trigger count_updated after update on items referencing old table as before new table as after
      for each statement execute function count_children();
    create trigger count_deleted after delete on items referencing old table as before
      for each statement execute function count_children();

    -- recheck_at only spares the expiry job a look at documents that a folder protects, so it is not sealed.
    alter table documents
      add column file_id uuid, add column version integer, add column heir_id uuid,
      add column recheck_at timestamptz(3);
    create index documents_versions on documents (file_id, version) where erased_at is null and file_id is not null;
    create index documents_unfiled on documents (id) where erased_at is null and file_id is null;
    create index documents_heir on documents (heir_id, id) where erased_at is null and heir_id is not null;
    drop index documents_due;
    create index documents_due on documents (greatest(expires_at, retain_until, recheck_at), id)
      where erased_at is null and expires_at is not null and not held;

    ${countingFunctions('coalesce(ROW.heir_id, ROW.owner_id)')}

    create function count_handed_document() returns trigger language plpgsql as $$
    begin
      insert into quota_use as used values
        (coalesce(old.heir_id, old.owner_id), -old.size, -(old.size = 0)::int),
        (coalesce(new.heir_id, new.owner_id), old.size, (old.size = 0)::int)
      on conflict (user_id) do update
        set bytes = used.bytes + excluded.bytes, empty_files = used.empty_files + excluded.empty_files;
      return null;
    end $$;
    create trigger count_handed after update of heir_id on documents for each row
      when (new.erased_at is null and coalesce(old.heir_id, old.owner_id) <> coalesce(new.heir_id, new.owner_id))
      execute function count_handed_document();

    create index audit_logs_item on audit_logs ((entry::json#>>'{details,itemId}'), id) where entry like '%"itemId"%';
    create index audit_logs_parent on audit_logs ((entry::json#>>'{details,parentId}'), id)
      where entry like '%"parentId"%';
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw(`
    drop index audit_logs_parent, audit_logs_item;
    drop function count_handed_document cascade;
    ${countingFunctions('ROW.owner_id')}
    alter table documents drop column file_id, drop column version, drop column heir_id, drop column recheck_at;
    create index documents_due on documents (greatest(expires_at, retain_until), id)
      where erased_at is null and expires_at is not null and not held;
    drop table items, folder_sizes;
    drop function count_children;
  `);
}
