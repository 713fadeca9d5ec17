import pg from 'pg';
import { badSetting } from '../config/env.js';
import { systemCode, VaultError } from '../errors.js';
import type { Database } from './database.js';

// What the start finds out about a database, in words that name the setting and the fix.

const PRIVATE_CERTIFICATE =
  "its certificate is not from a known authority. Add sslrootcert=PATH to the URL, with the path of the authority's PEM file";

const CONNECTION_PROBLEMS: Record<string, string> = {
  '28P01': 'the password is wrong',
  '28000': 'the user is not allowed in. See pg_hba.conf, and whether it asks for sslmode=verify-full',
  '3D000': 'the database does not exist; create it',
  '42501': 'the user lacks a privilege, such as CONNECT on the database',
  '53300': 'it has no connection to spare. Raise max_connections',
  ECONNREFUSED: 'nothing listens there',
  ENOTFOUND: 'the host is unknown',
  ENOENT: 'there is no such socket, or no such file for sslrootcert, sslcert or sslkey',
  DEPTH_ZERO_SELF_SIGNED_CERT: PRIVATE_CERTIFICATE,
  SELF_SIGNED_CERT_IN_CHAIN: PRIVATE_CERTIFICATE,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: PRIVATE_CERTIFICATE,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: PRIVATE_CERTIFICATE,
  CERT_HAS_EXPIRED: 'its certificate has expired',
  ERR_TLS_CERT_ALTNAME_INVALID: 'its certificate is for another host name. Use that name in the URL',
};

export async function assertSupported(db: Database): Promise<void> {
  const [server] = await db
    .query<{ version: number; encoding: string; standby: boolean }>(
      `select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding,
              pg_is_in_recovery() as standby`,
    )
    .catch((error: Error) => {
      throw unreachable(error.cause);
    });
  if (!server || server.version < 140_000) throw badSetting('DATABASE_URL', 'must point at PostgreSQL 14 or later.');
  if (!['UTF8', 'SQL_ASCII'].includes(server.encoding)) {
    throw badSetting('DATABASE_URL', `points at a ${server.encoding} database. Create one with ENCODING 'UTF8'.`);
  }
  if (server.standby) throw badSetting('DATABASE_URL', 'points at a read-only standby. Point it at the primary.');
}

/**
 * The vault's settings, prepared statements and locks live in its sessions, so it cannot work through a pooler that
 * shares them. The check has connections of its own, which leave no setting behind for the pooler's other clients.
 */
export async function assertOwnSessions(connection: pg.ClientConfig, timeoutMs: number): Promise<void> {
  const clients: pg.Client[] = [];
  const connect = async () => {
    const client = new pg.Client({ ...connection, connectionTimeoutMillis: timeoutMs, query_timeout: timeoutMs });
    clients.push(client.on('error', () => {}));
    await client.connect();
    return client;
  };

  const clientOfProcess = new Map<number, pg.Client>();
  let isShared = false;
  try {
    const a = await connect();
    const b = await connect();
    // Whether a pooler reuses its newest session or takes them in turn, this order shows it.
    for (const client of [a, b, b, a, a, b]) {
      const [{ pid }] = (await client.query('select pg_backend_pid() as pid')).rows;
      isShared ||= (clientOfProcess.get(pid) ?? client) !== client;
      clientOfProcess.set(pid, client);
    }
  } catch (error) {
    throw unreachable(error);
  } finally {
    await Promise.allSettled(clients.map((client) => client.end()));
  }
  if (isShared || clientOfProcess.size > clients.length) {
    throw badSetting(
      'DATABASE_URL',
      'points at a pooler in transaction or statement mode. Connect straight to PostgreSQL, or give this database ' +
        'pool_mode = session in PgBouncer.',
    );
  }
}

/** For a failure of the migrations. Knex's own message quotes the whole statement, and names no fix. */
export function explainMigration(error: unknown): unknown {
  if (systemCode(error) !== '42501' && systemCode(error) !== '3F000') return error;
  return badSetting(
    'DATABASE_URL',
    "names a user who may not create or change the vault's tables. Make that user the owner of the database " +
      '(ALTER DATABASE … OWNER TO …), or of a schema on its search_path, and of any tables that the vault already has.',
  );
}

function unreachable(cause: unknown): VaultError {
  const problem = `PostgreSQL cannot be reached: ${problemOf(cause)}. Check DATABASE_URL.`;
  return new VaultError('database_unavailable', problem, { cause });
}

function problemOf(cause: unknown): string {
  const code = systemCode(cause);
  // The driver and PgBouncer tell these by their text alone.
  const message = cause instanceof Error ? cause.message : '';
  if (message.includes('does not support SSL')) {
    return 'it offers no TLS. Turn ssl on there, or drop sslmode from the URL';
  }
  if (message.includes('password must be a string')) return 'it asks for a password, and the URL has none';
  if (code === '08P01' && /authentication failed/.test(message)) return 'the pooler refuses the user or the password';
  if (code === '08P01' && /no such database/.test(message)) return 'the pooler does not know the database';
  return CONNECTION_PROBLEMS[code ?? ''] ?? code ?? 'no answer';
}
