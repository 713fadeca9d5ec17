import { VaultError } from './errors.js';

/** Someone who may leave while they wait, as the client of a request may. */
export interface Waiter {
  /** Like `new Promise`, but it also rejects when they leave. */
  wait<T>(start: (resolve: (value: T) => void) => void): Promise<T>;
}

/** Slots that have been taken. */
export interface Hold {
  /** For a holder who learns how many they really use. It never waits, so it can overdraw. */
  resize(count: number): void;
  release(): void;
}

interface Claim {
  readonly count: number;
  grant(): void;
}

const PATIENT: Waiter = { wait: (start) => new Promise(start) };

/** Hands out a fixed number of slots in order of arrival, and turns away those who would wait in too long a line. */
export class Slots {
  #taken = 0;
  readonly #line = new Set<Claim>();

  /** `whenFull` is what someone who is turned away is told. */
  constructor(
    private readonly count: number,
    private readonly maxWaiting: number,
    private readonly whenFull: string,
  ) {}

  get waiting(): number {
    return this.#line.size;
  }

  /** Runs a task in one slot. */
  async run<T>(task: () => Promise<T>, waiter?: Waiter): Promise<T> {
    const hold = await this.take(1, waiter);
    try {
      return await task();
    } finally {
      hold.release();
    }
  }

  /** Whoever asks for more slots than there are gets them once nobody else holds any. */
  async take(count: number, waiter = PATIENT): Promise<Hold> {
    const mustWait = this.waiting > 0 || !this.#hasRoomFor(count);
    if (mustWait && this.waiting >= this.maxWaiting) {
      throw new VaultError('busy', this.whenFull, { retryAfterSeconds: 5 });
    }

    let held = 0;
    const resize = (newCount: number) => {
      this.#taken += newCount - held;
      held = newCount;
      this.#serveLine();
    };
    let claim: Claim | undefined;
    try {
      await waiter.wait<void>((resolve) => {
        const grant = () => {
          held = count;
          resolve();
        };
        claim = { count, grant };
        this.#line.add(claim);
        this.#serveLine();
      });
    } catch (error) {
      if (claim) this.#line.delete(claim);
      // Their turn may have come in the moment that they left.
      resize(0);
      throw error;
    }
    return { resize, release: () => resize(0) };
  }

  #hasRoomFor(count: number): boolean {
    return this.#taken === 0 || this.#taken + count <= this.count;
  }

  #serveLine(): void {
    for (const claim of this.#line) {
      if (!this.#hasRoomFor(claim.count)) return;
      this.#line.delete(claim);
      this.#taken += claim.count;
      claim.grant();
    }
  }
}
