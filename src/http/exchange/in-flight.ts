/** Work that a shutdown waits for. A handler can outlive its connection: it still has an entry to write. */
export class InFlight {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  /** Returns the function that ends it. */
  begin(): () => void {
    this.running += 1;
    return () => {
      this.running -= 1;
      if (this.running === 0) for (const resolve of this.waiting.splice(0)) resolve();
    };
  }

  track(work: Promise<void>): Promise<void> {
    return work.finally(this.begin());
  }

  /** Resolves when nothing runs, or after `timeoutMs`. */
  idle(timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.running === 0) return resolve();
      const timer = setTimeout(resolve, timeoutMs);
      this.waiting.push(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }
}
