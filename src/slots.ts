import { VaultError } from './errors.js';

/** Runs a fixed number of tasks at once, in order of arrival, and turns away those that would wait in too long a line. */
export class Slots {
  #free: number;
  readonly #waiting: (() => void)[] = [];

  /** `whenFull` is what a task that is turned away is told. */
  constructor(
    count: number,
    private readonly maxWaiting: number,
    private readonly whenFull: string,
  ) {
    this.#free = count;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else if (this.#waiting.length < this.maxWaiting) await new Promise<void>((turn) => this.#waiting.push(turn));
    else throw new VaultError('busy', this.whenFull, { retryAfterSeconds: 5 });

    try {
      return await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
