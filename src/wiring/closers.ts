/** What has been opened, so that it closes in reverse order: at shutdown, or when a later step of the start fails. */
export class Closers {
  private readonly steps: (() => unknown)[] = [];
  private closing: Promise<void> | undefined;

  static async opening<T>(open: (closers: Closers) => Promise<T>): Promise<T> {
    const closers = new Closers();
    try {
      return await open(closers);
    } catch (error) {
      await closers.close().catch(() => {});
      throw error;
    }
  }

  add(step: () => unknown): void {
    this.steps.unshift(step);
  }

  /** Runs every step once, even after one fails. */
  close = (): Promise<void> => {
    this.closing ??= this.runAll();
    return this.closing;
  };

  private async runAll(): Promise<void> {
    const failures: unknown[] = [];
    for (const step of this.steps) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
