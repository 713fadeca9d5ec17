import { availableParallelism } from 'node:os';
import { BATCH_BYTES, type Batch } from './batch.js';
import { type PassPlan, startPass } from './pass.js';
import { PassThread, type RunningPass } from './pass-thread.js';

const MAX_SPARE_BATCHES = 48;
const MAX_WINDOW = 8;
const MAX_THREADS = Math.max(1, Math.min(4, availableParallelism() - 1));

/** What transfers share: buffers to reuse, and threads that run cipher and hash while this one serves requests. */
export class Bulk {
  private readonly spare: Batch[] = [];
  private threads: PassThread[] = [];

  take(): Batch {
    return this.spare.pop() ?? (Buffer.allocUnsafeSlow(BATCH_BYTES) as Batch);
  }

  /** Only for a batch that nothing reads or writes any more. One that is never given back is simply collected. */
  giveBack(batch: Batch): void {
    if (batch.length === BATCH_BYTES && this.spare.length < MAX_SPARE_BATCHES) this.spare.push(batch);
  }

  /** How many batches a transfer may have under way. A few need many to keep a thread busy; many need only one each. */
  get window(): number {
    const transfers = this.threads.reduce((sum, { open }) => sum + open, 0);
    return Math.max(1, Math.min(MAX_WINDOW, Math.floor((2 * MAX_WINDOW * MAX_THREADS) / transfers)));
  }

  /** On the least busy thread; another starts only when all are in use. A single batch is not worth the trip. */
  beginPass(plan: PassPlan, { singleBatch = false } = {}): RunningPass {
    if (singleBatch) {
      const pass = startPass(plan);
      return {
        update: async (batch, end) => ({ batch, length: pass.update(batch, end) }),
        finish: async () => pass.finish(),
      };
    }
    this.threads = this.threads.filter((thread) => !thread.failure).sort((a, b) => a.open - b.open);
    if (this.threads[0]?.open !== 0 && this.threads.length < MAX_THREADS) this.threads.unshift(new PassThread());
    return (this.threads[0] as PassThread).begin(plan);
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.map(({ worker }) => worker.terminate()));
  }
}
