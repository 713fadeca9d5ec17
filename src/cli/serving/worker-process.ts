import cluster from 'node:cluster';
import { VaultError } from '../../errors.js';
import type { Host } from '../../host.js';
import { Channel, type PrimaryCalls, type WorkerCalls } from './channel.js';

/** The answers that are the same for every worker. */
export type CommonCalls = Pick<PrimaryCalls, 'env' | 'port' | 'madeFirstAdmin'>;

/** One worker, as the primary sees it. */
export class WorkerProcess {
  private readonly worker = cluster.fork();
  /** What ends each turn that this worker has. */
  private readonly turns = new Map<string, () => void>();
  private hasEnded = false;
  private failure: string | undefined;

  readonly id = this.worker.id;
  readonly pid = this.worker.process.pid;
  readonly channel: Channel<WorkerCalls>;
  /** Resolves with the URL once it takes requests, and rejects if it ends before that. */
  readonly ready: Promise<string>;
  /** Resolves with what went wrong, or with undefined after an orderly end. */
  readonly ended: Promise<VaultError | undefined>;

  constructor(
    private readonly host: Host,
    common: CommonCalls,
  ) {
    let becomeReady: (url: string) => void;
    const calls: PrimaryCalls = {
      ...common,
      ready: (url) => becomeReady(url),
      failed: (reason) => {
        this.failure = reason;
      },
      beginTurn: (name) => this.beginTurn(name),
      endTurn: (name) => this.endTurn(name),
      count: (name) => host.count(name),
      countUp: (name, seconds) => host.countUp(name, seconds),
    };
    this.channel = new Channel(this.worker, calls);
    this.ended = this.watch();
    this.ready = new Promise((resolve, reject) => {
      becomeReady = resolve;
      this.ended.then((failure) =>
        reject(failure ?? new VaultError('not_ready', 'A worker was stopped at its start.')),
      );
    });
  }

  stop(): Promise<VaultError | undefined> {
    this.worker.process.kill('SIGTERM');
    return this.ended;
  }

  private async watch(): Promise<VaultError | undefined> {
    const how = await new Promise<string | undefined>((resolve) => {
      this.worker.on('exit', (code, signal) => {
        // These two signals kill a worker only before it has opened anything, or after it has closed everything.
        const isOrderly = code === 0 || signal === 'SIGTERM' || signal === 'SIGINT';
        resolve(isOrderly ? undefined : `A worker ended with ${signal ?? `exit code ${code}`}.`);
      });
      // For a process that exists, an error is a message that came too late, and its exit follows.
      this.worker.on('error', (error) => {
        if (this.pid === undefined) resolve(`A worker could not be started: ${error.message}`);
      });
    });
    this.hasEnded = true;
    for (const name of this.turns.keys()) this.endTurn(name);
    return how === undefined ? undefined : new VaultError('not_ready', this.failure ?? how);
  }

  private beginTurn(name: string): Promise<void> {
    return new Promise((begin) => {
      this.host.inTurn(name, async () => {
        if (this.hasEnded) return;
        const ended = new Promise<void>((end) => this.turns.set(name, end));
        begin();
        await ended;
      });
    });
  }

  private endTurn(name: string): void {
    this.turns.get(name)?.();
    this.turns.delete(name);
  }
}
