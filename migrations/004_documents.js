/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    -- owner_id is no foreign key: a document and its receipt outlive the account that uploaded it.
    create table documents (
      id uuid primary key,
      owner_id uuid not null,
      size bigint not null,
      ciphertext_sha256 text not null,
      receipt text not null,
      created_at timestamptz(3) not null,
      master_key_id text,
      wrapped_key bytea,
      description bytea,
      name_index bytea,
      watermark boolean not null,
      held boolean not null,
      retain_until timestamptz(3),
      expires_at timestamptz(3),
      erased_at timestamptz(3),
      seal bytea not null
    );
    create index documents_owner on documents (owner_id, id) include (size) where erased_at is null;
    create index documents_name on documents (name_index, id) where erased_at is null;
    create index documents_expiry on documents (expires_at) where erased_at is null and expires_at is not null;
    create index documents_master_key on documents (master_key_id);

    create trigger immutable_receipt before update on documents for each row
      when ((old.id, old.size, old.ciphertext_sha256, old.receipt, old.created_at)
        is distinct from (new.id, new.size, new.ciphertext_sha256, new.receipt, new.created_at))
      execute function refuse_change();
    create trigger keep_receipt before delete or truncate on documents
      for each statement execute function refuse_change();

    -- Erased documents whose blobs are still to be removed.
    create table erasures (document_id uuid primary key references documents);

    create table shares (
      document_id uuid not null references documents,
      department_id uuid not null references departments,
      created_at timestamptz(3) not null,
      seal bytea not null,
      primary key (document_id, department_id)
    );
    create index shares_department on shares (department_id, document_id);

    create table links (
      id uuid primary key,
      document_id uuid not null references documents,
      creator_id uuid not null,
      api_key_id uuid,
      password_hash text,
      max_downloads integer,
      downloads integer not null,
      expires_at timestamptz(3) not null,
      created_at timestamptz(3) not null,
      seal bytea not null
    );
    create index links_document on links (document_id);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table links, shares, erasures, documents');
}
