/** @param {import('knex').Knex} knex */
export async function up(knex) {
  await knex.raw(`
    create table roles (
      id uuid primary key,
      name text not null unique,
      permissions text[] not null,
      require_totp boolean not null,
      quota_bytes bigint,
      seal bytea not null
    );

    -- A user has a password, or an issuer and a subject. Only the latter can be without a role.
    create table users (
      id uuid primary key,
      email text not null,
      role_id uuid references roles,
      disabled boolean not null,
      quota_bytes bigint,
      password_hash text,
      must_change_password boolean not null,
      totp_secret bytea,
      totp_last_step bigint,
      recovery_codes text[] not null,
      issuer text,
      subject text,
      claims_issued_at timestamptz(3),
      created_at timestamptz(3) not null,
      seal bytea not null,
      unique (issuer, subject)
    );
    create unique index users_email on users (email) where issuer is null;

    create table departments (
      id uuid primary key,
      name text not null,
      folded_name text not null unique,
      seal bytea not null
    );

    create table memberships (
      user_id uuid not null references users,
      department_id uuid not null references departments,
      created_at timestamptz(3) not null,
      seal bytea not null,
      primary key (user_id, department_id)
    );

    create table sessions (
      id uuid primary key,
      user_id uuid not null references users,
      token_hash bytea not null unique,
      expires_at timestamptz(3) not null,
      seal bytea not null
    );
    create index sessions_user on sessions (user_id);

    create table api_keys (
      id uuid primary key,
      user_id uuid not null references users,
      token_hash bytea not null unique,
      name text not null,
      permissions text[] not null,
      expires_at timestamptz(3) not null,
      created_at timestamptz(3) not null,
      seal bytea not null
    );
    create index api_keys_user on api_keys (user_id);
  `);
}

/** @param {import('knex').Knex} knex */
export async function down(knex) {
  await knex.raw('drop table api_keys, sessions, memberships, departments, users, roles');
}
