import type pg from 'pg';

/**
 * Every setting that the vault's SQL, or the driver's reading of results, depends on. A server, a database and a role
 * can each give them other defaults. They are set by statement, because poolers refuse them as startup options.
 */
const SETTINGS = {
  // The vault keeps its own deadlines. These come first, so that they do not cut the rest short.
  statement_timeout: '0',
  lock_timeout: '0',
  idle_session_timeout: '0',
  // A node that vanishes inside a transaction must not keep its locks.
  idle_in_transaction_session_timeout: '60s',
  exit_on_error: 'off',

  // How values are written. Seals and hashes cover what is read back.
  client_encoding: 'UTF8',
  datestyle: 'ISO, MDY',
  intervalstyle: 'postgres',
  timezone: 'UTC',
  bytea_output: 'hex',
  extra_float_digits: '1',

  // What statements mean.
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  transform_null_equals: 'off',
  quote_all_identifiers: 'off',
  row_security: 'on',
  gin_fuzzy_search_limit: '0',

  // A statement that has waited for a lock must see what the holder committed.
  default_transaction_isolation: 'read committed',
  default_transaction_read_only: 'off',
  default_transaction_deferrable: 'off',

  jit: 'off',
};

/** PostgreSQL 17 added this one. */
const NO_TRANSACTION_TIMEOUT = `
  select set_config('transaction_timeout', '0', false) where current_setting('transaction_timeout', true) <> '0'`;

/** A 201 must not outrun the disk. Every other level is durable, and is the operator's choice. */
const DURABLE_COMMITS = `
  select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off'`;

/** A replica's role turns off triggers and foreign keys. A user who may not change it gets no connection. */
const TRIGGERS_ON = `
  select set_config('session_replication_role', 'origin', false)
  where current_setting('session_replication_role') = 'replica'`;

/**
 * The search path is the operator's way to choose a schema, so it stays. But the vault's own schema goes first, or a
 * changed path would start an empty vault beside the real one. That schema is the first that there is of:
 * the one on the path that holds the tables; `public`, if it holds them and the path is not this role's or this URL's
 * own; the first on the path; `public`.
 */
const OWN_SCHEMA_FIRST = `
  select set_config('search_path', concat_ws(', ', quote_ident(coalesce(
    (select nspname from pg_class join pg_namespace on pg_namespace.oid = relnamespace
      where pg_class.oid = to_regclass('audit_head')),
    (select schemaname from pg_tables, pg_settings
      where schemaname = 'public' and tablename = 'audit_head'
        and name = 'search_path' and source not in ('user', 'database user', 'client')),
    (array_remove(current_schemas(false), 'pg_catalog'))[1],
    'public'
  )), nullif(current_setting('search_path'), '')), false)`;

const SETUP = [
  ...Object.entries(SETTINGS).map(([name, value]) => `set ${name} = '${value}'`),
  NO_TRANSACTION_TIMEOUT,
  DURABLE_COMMITS,
  TRIGGERS_ON,
  OWN_SCHEMA_FIRST,
].join(';\n');

/** Comes before any other use of a connection. One that cannot be set up is never used. */
export async function setUpSession(client: pg.ClientBase, timeoutMs: number): Promise<void> {
  await client.query({ text: SETUP, query_timeout: timeoutMs } as pg.QueryConfig);
}
