import { VaultError } from '../../errors.js';
import type { Logger } from '../../telemetry/logger.js';

const QUIET_MS = 60_000;

/**
 * Why an outside token was turned away. The reason is made of our own words and settings, never of the token's
 * content, so it is safe to log and there are only a few different ones.
 */
export class TokenRefusal extends VaultError {
  /** `answer` is for a bearer whose token is genuine. Without it, they learn only that the token is not good. */
  constructor(
    readonly reason: string,
    answer?: string,
  ) {
    super(answer ? 'forbidden' : 'unauthenticated', answer ?? 'The token is not accepted.');
  }
}

/** Logs each reason at most once a minute. A stranger can neither flood the log nor drown one reason with another. */
export class RefusalLog {
  private readonly reasons = new Map<string, { loggedAt: number; refusals: number }>();

  constructor(private readonly logger: Logger) {}

  note({ reason }: TokenRefusal, requestId: string | null | undefined): void {
    const seen = this.reasons.get(reason) ?? { loggedAt: 0, refusals: 0 };
    this.reasons.set(reason, seen);
    seen.refusals += 1;
    if (Math.abs(Date.now() - seen.loggedAt) < QUIET_MS) return;
    this.logger.warn({ requestId, reason, refusals: seen.refusals }, 'A single sign-on token was refused');
    seen.loggedAt = Date.now();
    seen.refusals = 0;
  }
}
