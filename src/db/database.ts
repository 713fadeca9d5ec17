import { hash } from 'node:crypto';
import knex, { type Knex } from 'knex';
import pg from 'pg';
import { systemCode, VaultError } from '../errors.js';
import type { Logger } from '../telemetry/logger.js';
import { toObjects } from './rows.js';
import { setUpSession } from './session.js';

/** A statement that PostgreSQL plans once per connection. For fixed text on hot paths. */
export interface Prepared {
  name: string;
  text: string;
}

export function prepared(text: string): Prepared {
  return { name: hash('sha1', text), text };
}

/**
 * For the `from` of a prepared statement: the rows of a table whose ids are in the array `ids`, each looked up by itself.
 * With a plain `any($1)` PostgreSQL plans the statement anew for every list, which takes longer than running it.
 */
export function withIds(table: string, ids = '$1::uuid[]'): string {
  return `unnest((select ${ids})) as wanted (id), lateral (select * from ${table} where id = wanted.id limit 1) as ${table}`;
}

/** The pool, or one transaction. Code that is handed a transaction runs every query on it. */
export interface Sql {
  query<Row>(statement: string | Prepared, values?: readonly unknown[]): Promise<Row[]>;
}

export interface DatabaseOptions {
  connection: pg.ClientConfig;
  poolSize: number;
  timeoutMs: number;
}

const IDLE_CONNECTION_MS = 30_000;

export class Database implements Sql {
  /** For migrations. It borrows its connections from the same pool. */
  readonly knex: Knex;
  private readonly pool: pg.Pool;
  private readonly timeoutMs: number;
  private closing: Promise<void> | undefined;

  constructor({ connection, poolSize, timeoutMs }: DatabaseOptions, logger: Logger) {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.timeoutMs = timeoutMs;
    this.pool = new pg.Pool({
      ...connection,
      types,
      max: poolSize,
      keepAlive: true,
      connectionTimeoutMillis: timeoutMs,
      idleTimeoutMillis: IDLE_CONNECTION_MS,
      onConnect: (client) => setUpSession(client, timeoutMs),
    });

    // An error event without a listener ends the process. The pool drops such a connection, and its queries fail.
    const lost = () => logger.debug('A connection to the database was lost');
    this.pool.on('error', lost);
    this.pool.on('connect', (client) => client.on('error', lost));

    // Knex's own messages can quote SQL values.
    const mute = () => logger.debug('Knex reported a problem');
    this.knex = knex({ client: 'pg', connectionPool: this.pool, log: { warn: mute, error: mute, deprecate: mute } });
  }

  query<Row>(statement: string | Prepared, values?: readonly unknown[]): Promise<Row[]> {
    return this.withConnection((client) => this.select<Row>(client, statement, values));
  }

  /** Resolves only once the COMMIT has succeeded. */
  transaction<T>(work: (tx: Sql) => Promise<T>, asOf?: number): Promise<T> {
    return this.withConnection(async (client) => {
      const tx: Sql = { query: (statement, values) => this.select(client, statement, values, asOf) };
      await tx.query('begin');
      try {
        const result = await work(tx);
        // After a swallowed error PostgreSQL answers COMMIT with a quiet ROLLBACK.
        const { command } = await this.run(client, 'commit');
        if (command !== 'COMMIT') throw new Error('The transaction rolled back.');
        return result;
      } catch (error) {
        await tx.query('rollback').catch(() => discard(client));
        throw error;
      }
    });
  }

  /** Every query of `work` sees the database as it was at the first. */
  snapshot<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    return this.transaction(async (tx) => {
      await tx.query('set transaction isolation level repeatable read, read only');
      return work(tx);
    }, performance.now());
  }

  /** Refuses to run beside another `work` of the same name. The lock ends with its connection, so a crash frees it. */
  alone<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.holding('pg_try_advisory_lock', name, work);
  }

  /** Many may run at once, but none beside an `alone` of the same name. */
  together<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.holding('pg_try_advisory_lock_shared', name, work);
  }

  close(): Promise<void> {
    this.closing ??= this.pool.end();
    return this.closing;
  }

  private holding<T>(tryLock: string, name: string, work: () => Promise<T>): Promise<T> {
    return this.withConnection(async (client) => {
      const take = `select where ${tryLock}(hashtextextended($1, 0))`;
      const { rowCount } = await this.run(client, take, [`cryptguard/${name}`]);
      if (!rowCount) throw new VaultError('conflict', `Another ${name} of this vault is running.`);
      try {
        return await work();
      } finally {
        await this.run(client, 'select pg_advisory_unlock_all()').catch(() => discard(client));
      }
    });
  }

  private async withConnection<T>(work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.pool.connect().catch((cause: unknown) => {
      throw unavailable(cause);
    });
    try {
      return await work(client);
    } finally {
      client.release();
    }
  }

  private async select<Row>(
    client: pg.PoolClient,
    statement: string | Prepared,
    values?: readonly unknown[],
    asOf = performance.now(),
  ) {
    return toObjects<Row>(await this.run(client, statement, values), asOf);
  }

  private async run(client: pg.PoolClient, statement: string | Prepared, values?: readonly unknown[]) {
    const { name, text } = typeof statement === 'string' ? { name: undefined, text: statement } : statement;
    const config = { name, text, values, rowMode: 'array', query_timeout: this.timeoutMs };
    try {
      return await client.query<unknown[]>(config as pg.QueryArrayConfig);
    } catch (cause) {
      if (cause instanceof pg.DatabaseError && !OUTAGE.test(cause.code ?? '')) throw cause;
      discard(client);
      throw unavailable(cause);
    }
  }
}

/** SQLSTATEs that are no fault of the statement: connection, resources, shutdown, I/O, deadlock, a read-only standby. */
const OUTAGE = /^(08|53|57|58|40P01|25006|25P03)/;

/** The connection may be in the middle of a statement. Ending it cuts that off, and the pool never lends it out again. */
function discard(client: pg.PoolClient): void {
  void client.end();
}

function unavailable(cause: unknown): VaultError {
  return new VaultError('database_unavailable', 'The database is not available.', { cause });
}

export const isUniqueViolation = (error: unknown) => systemCode(error) === '23505';
export const isForeignKeyViolation = (error: unknown) => systemCode(error) === '23503';

/** Waits for a lock that all nodes share and that ends with the transaction. */
export async function lock(tx: Sql, name: string): Promise<void> {
  await tx.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [`cryptguard/${name}`]);
}
