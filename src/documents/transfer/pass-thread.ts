import { Worker } from 'node:worker_threads';
import { VaultError } from '../../errors.js';
import type { Batch } from './batch.js';
import type { PassPlan } from './pass.js';
import type { PassReply, PassRequest } from './pass-worker.js';

/** A `Pass` that may run on another thread. Always `finish` it; a second call gives the same answer. */
export interface RunningPass {
  /** Takes the batch away, and gives it back with the result at its start. */
  update(batch: Batch, end: number, signedHash?: string): Promise<{ batch: Batch; length: number }>;
  finish(): Promise<string>;
}

// Its garbage is all short-lived, so a larger heap is no faster.
const WORKER_OPTIONS = { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 12 } };

export class PassThread {
  readonly worker = new Worker(new URL('./pass-worker.js', import.meta.url), WORKER_OPTIONS);
  open = 0;
  failure: Error | undefined;
  /** The worker answers in the order it was asked. */
  private readonly waiting: { resolve(reply: PassReply): void; reject(error: Error): void }[] = [];
  private begun = 0;

  constructor() {
    const fail = (cause: unknown) => {
      this.failure ??= new Error('A transfer thread stopped.', { cause });
      for (const call of this.waiting.splice(0)) call.reject(this.failure);
    };
    this.worker.on('error', fail).on('exit', fail);
    this.worker.on('message', (reply: PassReply) => {
      const call = this.waiting.shift();
      if ('tampering' in reply) call?.reject(new VaultError('integrity_failure', reply.tampering));
      else call?.resolve(reply);
    });
  }

  begin(plan: PassPlan): RunningPass {
    const id = this.begun++;
    const unsent = [plan];
    let finished: Promise<string> | undefined;
    this.open += 1;
    return {
      update: async ({ buffer }, end, signedHash) => {
        const reply = await this.ask<{ buffer: ArrayBuffer; length: number }>({
          id,
          plan: unsent.pop(),
          filled: { buffer, end, signedHash },
        });
        return { batch: Buffer.from(reply.buffer), length: reply.length };
      },
      finish: () => {
        if (!finished) this.open -= 1;
        finished ??= this.ask<{ digest: string }>({ id, plan: unsent.pop() }).then(({ digest }) => digest);
        return finished;
      },
    };
  }

  private ask<Reply extends PassReply>(request: PassRequest): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.worker.postMessage(request, request.filled ? [request.filled.buffer] : []);
      this.waiting.push({ resolve: resolve as (reply: PassReply) => void, reject });
    });
  }
}
