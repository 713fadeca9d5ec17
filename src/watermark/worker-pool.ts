import { type ChildProcess, fork } from 'node:child_process';
import { devNull } from 'node:os';
import type { WatermarkLimits } from '../config/watermark.js';
import { VaultError } from '../errors.js';
import { type Job, REFUSALS, Refused, type Reply } from './job.js';

const WORKER = new URL('./worker.js', import.meta.url);

/** The whole environment of a worker: the server's own holds the master keys. */
const WORKER_ENV = {
  // libvips spools large images to disk unless told otherwise. Should it try anyway, it finds no directory.
  VIPS_DISC_THRESHOLD: '1000g',
  TMPDIR: devNull,
  MALLOC_ARENA_MAX: '2',
};

/**
 * Parsers of untrusted files run in processes, not threads: a process can be killed in the middle of native code,
 * crashes alone, and gives all its memory back. A worker has one job at a time; the caller bounds how many there are.
 */
export class WorkerPool {
  readonly #workers = new Set<ChildProcess>();
  readonly #idle = new Map<ChildProcess, NodeJS.Timeout>();
  #closed = false;

  constructor(private readonly limits: WatermarkLimits) {}

  async run(job: Job): Promise<Buffer> {
    this.assertOpen();
    const worker = this.#takeIdle() ?? (await this.#start());
    const reply = await this.#ask(worker, job);
    this.#rest(worker);
    if ('output' in reply) return reply.output;
    if ('missingLibrary' in reply) {
      throw new VaultError('internal_error', 'A watermark worker could not load sharp or pdf-lib. Run `npm ci`.');
    }
    throw new Refused(Object.hasOwn(REFUSALS, reply.refusal) ? reply.refusal : 'damaged');
  }

  assertOpen(): void {
    if (this.#closed) throw shuttingDown();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#workers].map((worker) => this.#stop(worker)));
  }

  /** Waits until the worker is ready, so that a broken installation is never blamed on a file. */
  #start(): Promise<ChildProcess> {
    const { maxMemoryBytes, timeoutMs } = this.limits;
    const worker = fork(WORKER, [String(maxMemoryBytes)], {
      env: WORKER_ENV,
      // The watchdog must strike before V8 does: an abort may dump core, and the core would hold plaintext.
      execArgv: [`--max-old-space-size=${Math.ceil((2 * maxMemoryBytes) / 2 ** 20)}`],
      serialization: 'advanced',
      // Library warnings may quote the file.
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.#workers.add(worker);

    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.#stop(worker), Math.max(timeoutMs, 30_000));
      const forget = () => {
        clearTimeout(timer);
        this.#wake(worker);
        this.#workers.delete(worker);
        reject(this.#closed ? shuttingDown() : new VaultError('internal_error', 'A watermark worker could not start.'));
      };
      worker.on('error', forget).once('exit', forget);
      worker.once('message', () => {
        clearTimeout(timer);
        resolve(worker);
      });
    });
  }

  #ask(worker: ChildProcess, job: Job): Promise<Reply> {
    return new Promise((resolve, reject) => {
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        worker.kill('SIGKILL');
      }, this.limits.timeoutMs);
      const onExit = (_code: number | null, signal: NodeJS.Signals | null) => {
        clearTimeout(timer);
        if (this.#closed) reject(shuttingDown());
        else if (late) reject(new Refused('too_slow'));
        // SIGKILL comes from the worker's watchdog or the kernel's; any other end is a parser that crashed.
        else reject(new Refused(signal === 'SIGKILL' ? 'too_much_memory' : 'damaged'));
      };
      worker.once('exit', onExit).once('message', (reply: Reply) => {
        if (worker.killed) return;
        clearTimeout(timer);
        worker.off('exit', onExit);
        resolve(reply);
      });
      worker.send(job, (error) => error && worker.kill('SIGKILL'));
    });
  }

  /** A resting worker does not keep this process alive, and exits with it. */
  #rest(worker: ChildProcess): void {
    this.#idle.set(worker, setTimeout(() => this.#stop(worker), this.limits.idleMs).unref());
    worker.unref();
    worker.channel?.unref();
  }

  #wake(worker: ChildProcess): void {
    clearTimeout(this.#idle.get(worker));
    this.#idle.delete(worker);
    worker.ref();
    worker.channel?.ref();
  }

  #takeIdle(): ChildProcess | undefined {
    // The latest to rest goes first, so that under light load the others time out.
    const worker = [...this.#idle.keys()].at(-1);
    if (worker) this.#wake(worker);
    return worker;
  }

  #stop(worker: ChildProcess): Promise<void> {
    this.#wake(worker);
    return new Promise((resolve) => {
      worker.once('exit', () => resolve()).once('error', () => resolve());
      worker.kill('SIGKILL');
    });
  }
}

function shuttingDown(): VaultError {
  return new VaultError('busy', 'The vault is shutting down.', { retryAfterSeconds: 5 });
}
