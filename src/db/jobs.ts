import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../telemetry/logger.js';
import type { Sql } from './database.js';

type Work = (stopping: AbortSignal) => Promise<unknown>;

const CLAIM_POLL_MS = 60_000;

/** Background work. A run that fails is logged and tried again at the next interval. */
export class Jobs {
  private readonly stopper = new AbortController();
  private readonly loops: Promise<void>[] = [];

  constructor(
    private readonly db: Sql,
    private readonly logger: Logger,
  ) {}

  /** Runs on every node: now, and then `intervalMs` after each run ends. */
  onEveryNode(name: string, intervalMs: number, work: Work): void {
    this.loops.push(this.loop(name, intervalMs, work));
  }

  /** Starts on one node per interval, across restarts too. A long run can overlap the next, so work must allow that. */
  onOneNode(name: string, intervalMs: number, work: Work): void {
    this.onEveryNode(name, Math.min(intervalMs, CLAIM_POLL_MS), async (stopping) => {
      const claimed = await this.db.query(
        `insert into job_runs values ($1, now()) on conflict (name) do update set started_at = now()
         where job_runs.started_at not between now() - $2 * interval '1 ms' and now() + interval '1 minute'
         returning name`,
        [name, intervalMs],
      );
      if (claimed.length > 0) await work(stopping);
    });
  }

  async stop(): Promise<void> {
    this.stopper.abort();
    await Promise.all(this.loops);
  }

  private async loop(name: string, intervalMs: number, work: Work): Promise<void> {
    const { signal } = this.stopper;
    let failing = false;
    while (!signal.aborted) {
      try {
        await work(signal);
        if (failing) this.logger.info({ job: name }, 'Job works again');
        failing = false;
      } catch (error) {
        if (!failing && !signal.aborted) this.logger.error({ job: name, error }, 'Job failed; it will be retried');
        failing = true;
      }
      await sleep(intervalMs, undefined, { signal }).catch(() => {});
    }
  }
}
