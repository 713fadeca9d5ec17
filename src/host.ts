import { RateLimiterMemory } from 'rate-limiter-flexible';

/** What the server processes of one host have in common, out of a database writer's reach. */
export interface Host {
  /** Runs `work` when nobody else on the host is running any under this name, in order of arrival. */
  inTurn<T>(name: string, work: () => Promise<T>): Promise<T>;
  /** Reads a count, or undefined if it has lapsed. */
  count(name: string): Promise<Count | undefined>;
  /** Adds one to a count. A new count lapses after `seconds`. */
  countUp(name: string, seconds: number): Promise<void>;
}

export interface Count {
  consumedPoints: number;
  msBeforeNext: number;
}

/** For a process that serves alone, and for the primary, which keeps these things for its workers. */
export class LocalHost implements Host {
  private readonly turns = new Map<string, Promise<unknown>>();
  private readonly counts = new RateLimiterMemory({ points: 1, duration: 1 });

  inTurn<T>(name: string, work: () => Promise<T>): Promise<T> {
    const turn = (this.turns.get(name) ?? Promise.resolve()).then(work, work);
    this.turns.set(name, turn);
    return turn.finally(() => this.turns.get(name) === turn && this.turns.delete(name));
  }

  async count(name: string): Promise<Count | undefined> {
    const found = await this.counts.get(name);
    if (!found || found.msBeforeNext <= 0) return undefined;
    return { consumedPoints: found.consumedPoints, msBeforeNext: found.msBeforeNext };
  }

  async countUp(name: string, seconds: number): Promise<void> {
    await this.counts.penalty(name, 1, { customDuration: seconds });
  }
}
