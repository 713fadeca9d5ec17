import { setTimeout as sleep } from 'node:timers/promises';
import type { Cancellation } from '../errors.js';

/** Calls a second. */
const GENTLE_RATE = 10;
const LEAST_RATE = 0.5;
/** Added to the rate by each call, which makes it grow by 3% a second, and by 0.5% once a quota has been met. */
const GROWTH = 0.03;
const CAUTIOUS_GROWTH = 0.005;
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 8000;
/** Throttling that lets no call through for this long is an outage. */
const PATIENCE_MS = 120_000;
const SIGNAL_CHECK_MS = 100;

export interface PaceOptions {
  /** Whether users may be calling the same service. */
  besideUsers?: boolean;
  signal?: Cancellation | undefined;
  /** Called once for each spell of throttling. */
  onThrottled?: () => void;
}

/**
 * How fast background work calls a key service.
 *
 * Quotas are counted in windows, so one burst would shut users out until the window ends, and no service tells its
 * quota beforehand. Beside users the rate therefore starts low and grows slowly. Throttling halves it.
 */
export class Pace {
  #rate: number;
  #growth = GROWTH;
  #nextCallAt = 0;
  #spell: { since: number; lastAt: number; pauseMs: number } | undefined;

  constructor(private readonly options: PaceOptions = {}) {
    this.#rate = options.besideUsers ? GENTLE_RATE : Number.POSITIVE_INFINITY;
  }

  /** Makes `call` in its turn, and again for as long as `throttling` finds that in its result and patience lasts. */
  async run<T>(call: () => Promise<T>, throttling: (result: T) => Throttling | undefined): Promise<T> {
    for (;;) {
      const startedAt = await this.#turn();
      const result = await call();
      const throttled = throttling(result);
      // Calls that were already under way when another was throttled say nothing new.
      const isNews = startedAt > (this.#spell?.lastAt ?? 0);
      if (!throttled) {
        if (isNews) this.#spell = undefined;
        return result;
      }
      if (this.#spell && startedAt - this.#spell.since > PATIENCE_MS) return result;
      if (isNews) this.#backOff();
      this.#holdFor((throttled.retryAfterSeconds ?? 0) * 1000);
    }
  }

  async #turn(): Promise<number> {
    const { signal } = this.options;
    signal?.throwIfAborted();
    // A rate that holds nothing back is not being tested, so it does not grow.
    if (performance.now() < this.#nextCallAt && !this.#spell) this.#rate += this.#growth;
    while (performance.now() < this.#nextCallAt) {
      await sleep(Math.min(this.#nextCallAt - performance.now(), SIGNAL_CHECK_MS));
      signal?.throwIfAborted();
    }
    this.#holdFor(1000 / this.#rate);
    return performance.now();
  }

  #backOff(): void {
    const now = performance.now();
    if (this.#spell) {
      this.#spell.lastAt = now;
      this.#spell.pauseMs = Math.min(this.#spell.pauseMs * 2, LONGEST_PAUSE_MS);
    } else {
      this.#spell = { since: now, lastAt: now, pauseMs: FIRST_PAUSE_MS };
      this.#rate = Number.isFinite(this.#rate) ? Math.max(this.#rate / 2, LEAST_RATE) : GENTLE_RATE;
      this.#growth = CAUTIOUS_GROWTH;
      this.options.onThrottled?.();
    }
    this.#holdFor(this.#spell.pauseMs);
  }

  #holdFor(ms: number): void {
    this.#nextCallAt = Math.max(this.#nextCallAt, performance.now() + ms);
  }
}

interface Throttling {
  retryAfterSeconds?: number | undefined;
}
