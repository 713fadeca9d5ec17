import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;

/** What the SDK knows about a failed attempt. */
interface Failure {
  errorType: string;
  error?: Error;
  retryAfterHint?: Date;
}

/** The history of one request, which the SDK hands back after each failure. */
class Attempts {
  faults = 0;
  throttlings = 0;
  firstThrottledAt: number | undefined;

  getRetryCount(): number {
    return this.faults + this.throttlings;
  }

  getRetryDelay(): number {
    return 0;
  }
}

/**
 * A retry strategy for the SDK. Its own gives up on a throttled request after three attempts and about a second, and
 * cuts `Retry-After` short. This one waits for as long as the store asks, until `patienceMs` is spent.
 */
export class PatientRetries {
  constructor(
    private readonly patienceMs: number,
    private readonly maxFaults: () => Promise<number>,
    private readonly closed: AbortSignal,
  ) {}

  async acquireInitialRetryToken(): Promise<Attempts> {
    return new Attempts();
  }

  /** Resolves when it is time for the next attempt. If it rejects, the SDK throws the request's own error. */
  async refreshRetryTokenForRetry(attempts: Attempts, failure: Failure): Promise<Attempts> {
    const longest = Math.min(FIRST_PAUSE_MS * 2 ** attempts.getRetryCount(), LONGEST_PAUSE_MS);
    // Chance keeps requests that failed together from returning together.
    let pause = longest * (0.5 + Math.random() / 2);

    if (isThrottling(failure)) {
      const now = Date.now();
      attempts.throttlings += 1;
      attempts.firstThrottledAt ??= now;
      const left = attempts.firstThrottledAt + this.patienceMs - now;
      const asked = Math.max((failure.retryAfterHint?.getTime() ?? now) - now, 0);
      if (asked >= left) throw failure.error;
      pause = Math.min(asked + pause, left);
    } else {
      attempts.faults += 1;
      if (failure.errorType !== 'TRANSIENT' || attempts.faults >= (await this.maxFaults())) throw failure.error;
    }

    await sleep(pause, undefined, { signal: this.closed });
    return attempts;
  }

  recordSuccess(): void {}
}

function isThrottling({ errorType, error, retryAfterHint }: Failure): boolean {
  if (errorType === 'THROTTLING') return true;
  // The SDK takes MinIO's SlowDownRead, SlowDownWrite and TooManyRequests for faults.
  const asksToWait = retryAfterHint !== undefined || /^(SlowDown|TooManyRequests)/.test(error?.name ?? '');
  return errorType === 'TRANSIENT' && asksToWait;
}
