/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- started_at is that of the last run that reached its end. A run under way holds claimed_until.
    alter table job_runs add column claimed_until timestamptz(3);

    -- Lets an insert check, in its own statement, that the rows behind its caller's rights are as they were read.
    -- It is a function so that it reads them after it has the lock.
    create function assert_rights_stand(ids uuid[], seals bytea[]) returns void language plpgsql
    set plan_cache_mode = force_generic_plan as $$
    begin
      perform pg_advisory_xact_lock_shared(hashtextextended('cryptguard/rights', 0));
      if not seals <@ array(
        select seal from users where id = any(ids)
        union all select seal from roles where id = any(ids)
        union all select seal from memberships where user_id = any(ids)
        union all select seal from sessions where id = any(ids)
        union all select seal from api_keys where id = any(ids)
      ) then
        raise exception 'The rights of a caller have changed';
      end if;
    end $$;

    create table quota_use (
      user_id uuid primary key,
      bytes bigint not null,
      empty_files bigint not null
    );

    -- In the order of their owners, so that two commits never wait for each other's rows.
    create function count_added_documents() returns trigger language plpgsql as $$
    begin
      insert into quota_use as used
        select owner_id, sum(size), count(*) filter (where size = 0) from added
        where erased_at is null group by owner_id order by owner_id
      on conflict (user_id) do update
        set bytes = used.bytes + excluded.bytes, empty_files = used.empty_files + excluded.empty_files;
      return null;
    end $$;
    create trigger count_added after insert on documents referencing new table as added
      for each statement execute function count_added_documents();

    create function count_erased_document() returns trigger language plpgsql as $$
    begin
      update quota_use set bytes = bytes - old.size, empty_files = empty_files - (old.size = 0)::int
      where user_id = old.owner_id;
      return null;
    end $$;
    create trigger count_erased after update of erased_at on documents
      for each row when (old.erased_at is null and new.erased_at is not null) execute function count_erased_document();

    insert into quota_use
      select owner_id, sum(size), count(*) filter (where size = 0) from documents
      where erased_at is null group by owner_id;

    -- Bytes under way. Their uploads would not survive a crash of the database either.
    create unlogged table quota_claims (
      id uuid primary key,
      user_id uuid not null,
      bytes bigint not null,
      expires_at timestamptz(3) not null
    );
    create index quota_claims_user on quota_claims (user_id);

    alter table shares add column name_index bytea;
    update shares set name_index = documents.name_index from documents where id = document_id;
    create index shares_name on shares (department_id, name_index, document_id);
    create index documents_owner_name on documents (owner_id, name_index, id) where erased_at is null;

    drop index documents_expiry;
    create index documents_due on documents (greatest(expires_at, retain_until), id)
      where erased_at is null and expires_at is not null and not held;

    create index links_creator on links (creator_id);
    create index links_expiry on links (expires_at);
    create index api_keys_expiry on api_keys (expires_at);
    create index sessions_expiry on sessions (expires_at);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw(`
    drop index sessions_expiry, api_keys_expiry, links_expiry, links_creator, documents_due, documents_owner_name;
    create index documents_expiry on documents (expires_at) where erased_at is null and expires_at is not null;
    alter table shares drop column name_index;
    drop table quota_claims, quota_use;
    drop function count_added_documents, count_erased_document cascade;
    drop function assert_rights_stand;
    alter table job_runs drop column claimed_until;
  `);
}
