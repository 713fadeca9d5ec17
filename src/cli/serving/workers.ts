import cluster from 'node:cluster';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { LocalHost } from '../../host.js';
import type { Logger } from '../../telemetry/logger.js';
import { WorkerMetrics } from '../../telemetry/worker-metrics.js';
import { type CommonCalls, WorkerProcess } from './worker-process.js';

const FIRST_PAUSE_MS = 500;
/** A worker that has run for this long counts as sound, and the pauses start afresh. */
const LONGEST_PAUSE_MS = 60_000;
/** A worker that is slower than this to give its metrics counts with those that it gave last. */
const METRICS_PATIENCE_MS = 2000;

/** Starts the workers, replaces those that end, and stops them. */
export class Workers {
  private readonly host = new LocalHost();
  private readonly metrics = new WorkerMetrics();
  private readonly alive = new Set<WorkerProcess>();
  private readonly serving = new Set<WorkerProcess>();
  private readonly stopping = new AbortController();

  constructor(
    private readonly calls: CommonCalls,
    private readonly logger: Logger,
  ) {
    cluster.setupPrimary({ exec: fileURLToPath(new URL('./worker.js', import.meta.url)), args: [] });
    setMaxListeners(0, this.stopping.signal);
  }

  /** Resolves with the URL once all take requests. The first starts alone, since it may have to make the vault. */
  async start(count: number): Promise<string> {
    const first = this.fork();
    const url = await first.ready;
    const others = Array.from({ length: count - 1 }, () => this.fork());
    await Promise.all(others.map(({ ready }) => ready));
    for (const worker of [first, ...others]) void this.keepReplacing(worker);
    return url;
  }

  /** Waits until each has finished its requests and signed its entries. Fails if one could not. */
  async stop(): Promise<void> {
    this.stopping.abort();
    const failures = await Promise.all([...this.alive].map((worker) => worker.stop()));
    const failure = failures.find((found) => found !== undefined);
    if (failure) throw failure;
  }

  async readMetrics(): Promise<string> {
    const readings = [...this.serving].map(async (worker) => {
      const reading = await worker.channel.ask('metrics');
      if (this.serving.has(worker)) this.metrics.update(worker.id, reading);
    });
    await Promise.race([Promise.allSettled(readings), sleep(METRICS_PATIENCE_MS, undefined, { ref: false })]);
    this.metrics.serving.set(this.serving.size);
    return this.metrics.text();
  }

  private fork(): WorkerProcess {
    const worker = new WorkerProcess(this.host, this.calls);
    this.alive.add(worker);
    const join = () => {
      this.serving.add(worker);
      this.logger.info({ worker: worker.pid }, 'A worker is ready');
    };
    // A start that fails shows in `ended` too.
    worker.ready.then(join, () => {});
    worker.ended.then(() => {
      this.alive.delete(worker);
      this.serving.delete(worker);
      this.metrics.retire(worker.id);
    });
    return worker;
  }

  private async keepReplacing(first: WorkerProcess): Promise<void> {
    const { signal } = this.stopping;
    let worker = first;
    let pauseMs = FIRST_PAUSE_MS;
    for (;;) {
      const startedAt = performance.now();
      const error = await worker.ended;
      if (signal.aborted) return;
      if (performance.now() - startedAt > LONGEST_PAUSE_MS) pauseMs = FIRST_PAUSE_MS;
      this.metrics.lost.inc();
      this.logger[error ? 'error' : 'warn'](
        { worker: worker.pid, error, pauseMs },
        'A worker ended, and will be replaced',
      );

      await sleep(pauseMs, undefined, { signal }).catch(() => {});
      if (signal.aborted) return;
      pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
      worker = this.fork();
    }
  }
}
