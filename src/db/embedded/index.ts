import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { systemCode, VaultError } from '../../errors.js';
import type { Logger } from '../../telemetry/logger.js';
import { createClusterIfMissing, SUPERUSER } from './cluster.js';
import { openPrivateDirectory, type PrivateDirectory } from './directory.js';
import { exclusively } from './mutex.js';
import { isRunning, type Launch, launch, POLL_MS, PORT, stop } from './postmaster.js';
import { findPrograms, type Programs } from './programs.js';

export interface EmbeddedPostgres {
  connection: { host: string; port: number; user: string; database: string; password?: string };
  /** Stops the server unless someone else still uses it. Idempotent. */
  release(): Promise<void>;
}

/** Long enough for crash recovery on a slow disk. */
const START_TIMEOUT_MS = 300_000;
const RETRY_MS = 1000;
/** The two-number form of advisory lock, which cannot collide with single-number keys. */
const LEASE_LOCK = '1667723888, 1';

/** Starts the PostgreSQL server in `directory`, or joins it if it is running, and keeps it up until released. */
export async function usePostgres(directory: string, logger: Logger): Promise<EmbeddedPostgres> {
  let opened: PrivateDirectory | undefined;
  try {
    opened = await openPrivateDirectory(directory);
    const lease = new Lease(opened, await findPrograms(opened.path, opened.uid), logger);
    await lease.acquire();
    return lease;
  } catch (cause) {
    await opened?.close();
    if (cause instanceof VaultError) throw cause;
    const problem = `The embedded PostgreSQL cannot use ${directory} (${systemCode(cause) ?? 'unexpected error'}).`;
    throw new VaultError('database_unavailable', `${problem} Check CRYPTGUARD_DATA_DIR.`, { cause });
  }
}

/**
 * A lease is a session that holds a shared advisory lock. PostgreSQL thus counts the living users for us, and the end
 * of the session tells us that the server has died.
 */
class Lease implements EmbeddedPostgres {
  readonly connection: EmbeddedPostgres['connection'];
  private session: pg.Client | undefined;
  private recovery: Promise<void> | undefined;
  private released: Promise<void> | undefined;

  constructor(
    private readonly directory: PrivateDirectory,
    private readonly programs: Programs,
    private readonly logger: Logger,
  ) {
    this.connection = { host: directory.shortPath, port: PORT, user: SUPERUSER, database: 'postgres' };
  }

  acquire(): Promise<void> {
    return exclusively(this.directory.shortPath, async () => {
      await createClusterIfMissing(this.directory, this.programs);
      await this.startOrJoin();
    });
  }

  release = (): Promise<void> => {
    this.released ??= this.leave().finally(() => this.directory.close());
    return this.released;
  };

  private async startOrJoin(): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT_MS;
    let attempt: Launch | undefined;
    while (!(await this.openSession())) {
      const failure = attempt?.failure ?? (Date.now() > deadline ? 'it accepts no connections' : undefined);
      if (failure !== undefined) {
        // The backends of a killed server first finish their statements.
        if (!/shared memory block .* is still in use/.test(failure) || Date.now() > deadline) {
          throw new VaultError('database_unavailable', `The embedded PostgreSQL did not start: ${failure}`);
        }
        attempt = undefined;
        await sleep(RETRY_MS);
      }
      if (!attempt && !(await isRunning(this.directory))) {
        attempt = await launch(this.directory, this.programs, this.logger);
      }
      await sleep(POLL_MS);
    }
  }

  /** False while the server is down, starting, stopping or full. */
  private async openSession(): Promise<boolean> {
    const session = new pg.Client({ ...this.connection, ssl: false, connectionTimeoutMillis: 10_000 });
    session.on('error', () => void session.end());
    session.on('end', () => {
      if (this.session !== session) return;
      this.session = undefined;
      this.recovery = this.recover();
    });
    try {
      await session.connect();
      await session.query(`SELECT pg_advisory_lock_shared(${LEASE_LOCK})`);
      this.session = session;
      return true;
    } catch (error) {
      await session.end();
      if (error instanceof pg.DatabaseError && !/^5[37]/.test(error.code ?? '')) throw error;
      return false;
    }
  }

  /** Never creates a cluster: one that has vanished must not be replaced by an empty one. */
  private async recover(): Promise<void> {
    while (!this.released) {
      this.logger.warn('the embedded PostgreSQL is down; restarting it');
      try {
        await exclusively(this.directory.shortPath, () => this.startOrJoin());
        this.logger.info('the embedded PostgreSQL is back');
        return;
      } catch (error) {
        this.logger.error({ error }, 'could not restart the embedded PostgreSQL');
        await sleep(RETRY_MS);
      }
    }
  }

  private async leave(): Promise<void> {
    await this.recovery;
    const session = this.session;
    this.session = undefined;
    if (!session) return;
    try {
      await exclusively(this.directory.shortPath, async () => {
        // Our own shared lock does not stand in the way of the exclusive one; anyone else's does.
        const { rows } = await session.query(`SELECT pg_try_advisory_lock(${LEASE_LOCK}) AS last`);
        await session.query('SELECT pg_advisory_unlock_all()');
        if (rows[0].last) await stop(this.directory);
      });
    } catch (error) {
      this.logger.warn({ error }, 'could not stop the embedded PostgreSQL; the next start takes it over');
    } finally {
      await session.end();
    }
  }
}
