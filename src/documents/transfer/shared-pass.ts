import type { Cancellation } from '../../errors.js';

interface Waiter<T> {
  signal: Cancellation;
  resolve(result: T): void;
  reject(error: unknown): void;
}

/** Those who wait for one long pass over a blob. Any of them may leave without ending it for the others. */
export class SharedPass<T> {
  private readonly waiters = new Set<Waiter<T>>();

  /** Only until the pass has ended. */
  join(signal: Cancellation): Promise<T> {
    return new Promise((resolve, reject) => this.waiters.add({ signal, resolve, reject }));
  }

  /** For the pass to call between its steps. It first lets go of those who have left, each with their own reason. */
  countWaiters(): number {
    for (const waiter of this.waiters) {
      try {
        waiter.signal.throwIfAborted();
      } catch (reason) {
        this.waiters.delete(waiter);
        waiter.reject(reason);
      }
    }
    return this.waiters.size;
  }

  endWith(outcome: Promise<T>): void {
    outcome.then(
      (result) => {
        for (const waiter of this.waiters) waiter.resolve(result);
      },
      (error) => {
        for (const waiter of this.waiters) waiter.reject(error);
      },
    );
  }
}
