import { RateLimiterPostgres, RateLimiterRes } from 'rate-limiter-flexible';
import { batched } from '../../db/batcher.js';
import { prepared, type Sql } from '../../db/database.js';
import { hasCode, VaultError } from '../../errors.js';
import type { Count, Host } from '../../host.js';
import { emailKey } from '../../text/email.js';
import { hashToken } from './tokens.js';

export interface LimitSettings {
  /** 0 is off. */
  requestsPerMinute: number;
  failedLogins: number;
}

const GUESS_WINDOW_SECONDS = 15 * 60;

// A window with no wrong guess left in it ends, or Retry-After would tell when somebody last logged in.
const GIVE_BACK =
  prepared(`update rate_limits set points = points - 1, expire = case points when 1 then 0 else expire end
  where key = $1 and points > 0`);

type Counters = [limiter: RateLimiterPostgres, key: string][];

/** Only the first refusal of a window is logged, so that a flood cannot fill the audit log. */
export class RepeatedRefusal extends VaultError {}

/** Counts requests and wrong passwords. The counters live in PostgreSQL, so all nodes share them. */
export class Limits {
  private readonly requests: ((who: string) => Promise<VaultError | undefined>) | undefined;
  private readonly fewGuesses: RateLimiterPostgres;
  private readonly manyGuesses: RateLimiterPostgres;

  constructor(
    private readonly db: Sql,
    private readonly tokenKey: Buffer,
    { requestsPerMinute, failedLogins }: LimitSettings,
    private readonly host: Host,
  ) {
    const storeClient = {
      query: async ({ text, values }: { text: string; values: unknown[] }) => {
        const rows = await db.query(prepared(text), values);
        return { rows, rowCount: rows.length };
      },
    };
    const store = { storeClient, storeType: 'pool', tableName: 'rate_limits', tableCreated: true };
    const limiter = (keyPrefix: string, points: number, duration: number) =>
      new RateLimiterPostgres({ ...store, keyPrefix, points, duration, clearExpiredByTimeout: false });
    this.requests = requestsPerMinute > 0 ? requestCounter(limiter('request', requestsPerMinute, 60)) : undefined;
    this.fewGuesses = limiter('guess', failedLogins, GUESS_WINDOW_SECONDS);
    this.manyGuesses = limiter('guesses', failedLogins * 10, GUESS_WINDOW_SECONDS);
  }

  /** `who` is a user's id, or the address of a caller who is not signed in. */
  async countRequest(who: string): Promise<void> {
    const refusal = await this.requests?.(who);
    if (refusal) throw refusal;
  }

  /** Runs a check of a password under the limits: per target and address, and ten times that for either alone. */
  guess<T>(target: string, address: string | null, check: () => Promise<T>): Promise<T> {
    const name = this.counterName(target);
    const source = network(address);
    const counters: Counters = [
      [this.fewGuesses, `${name} ${source}`],
      [this.manyGuesses, source],
      [this.manyGuesses, name],
    ];
    return this.inTurn(`${name} ${source}`, () => this.counted(counters, check));
  }

  /**
   * Six digits are few, so more addresses earn no more tries. Only someone with the password gets this far.
   * Each host also counts for itself, since a database writer can clear the shared count. A new password starts afresh.
   */
  guessCode<T>(userId: string, check: () => Promise<T>, passwordHash: string | null = null): Promise<T> {
    const key = `${userId} ${passwordHash}`;
    const countedHere = async () => {
      const wrong = await this.host.count(key);
      if (wrong) {
        const withThisOne = { consumedPoints: wrong.consumedPoints + 1, msBeforeNext: wrong.msBeforeNext };
        const refusal = refusalAt(this.fewGuesses, withThisOne, 'Too many wrong attempts.');
        if (refusal) throw refusal;
      }
      return check().catch(async (error) => {
        if (hasCode(error, 'invalid_credentials')) await this.host.countUp(key, GUESS_WINDOW_SECONDS);
        throw error;
      });
    };
    return this.inTurn(userId, () => this.counted([[this.fewGuesses, userId]], countedHere));
  }

  /** Forgets the wrong passwords and codes for one account, from every address. They were not for its new password. */
  async liftLockout({ id, email }: { id: string; email: string }): Promise<void> {
    const name = this.counterName(loginTarget(email));
    await this.db.query('delete from rate_limits where key = any($1) or starts_with(key, $2)', [
      [this.manyGuesses.getKey(name), this.fewGuesses.getKey(id)],
      this.fewGuesses.getKey(`${name} `),
    ]);
  }

  /** Lets a locked-out admin straight back in. */
  async forgetGuesses(): Promise<void> {
    await this.db.query(`delete from rate_limits where key like 'guess%'`);
  }

  async prune(): Promise<void> {
    await this.db.query('delete from rate_limits where expire < $1', [Date.now()]);
  }

  /** Hashed because people type passwords into the email field. */
  private counterName(target: string): string {
    return hashToken(this.tokenKey, target).toString('base64url');
  }

  /** A guess is counted before it runs, so parallel guesses gain nothing, and is given back unless it was wrong. */
  private async counted<T>(counters: Counters, check: () => Promise<T>): Promise<T> {
    let toGiveBack: string[] = [];
    try {
      for (const [limiter, key] of counters) {
        const refusal = refusalAt(limiter, await consume(limiter, key, 1), 'Too many wrong attempts.');
        // The first refusal keeps its point, which is how the later ones are known as repeats.
        if (!refusal || refusal instanceof RepeatedRefusal) toGiveBack.push(limiter.getKey(key));
        if (refusal) throw refusal;
      }
      return await check();
    } catch (error) {
      if (hasCode(error, 'invalid_credentials', 'link_password_required')) toGiveBack = [];
      throw error;
    } finally {
      await Promise.allSettled(toGiveBack.map((key) => this.db.query(GIVE_BACK, [key])));
    }
  }

  /** One at a time per key, or a burst of right passwords would use up the count before any was given back. */
  private inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
    return this.host.inTurn(`guess ${key}`, work);
  }
}

/** All spellings of an email share their count of guesses. */
export function loginTarget(email: string): string {
  return `login ${emailKey(email)}`;
}

/** A caller's requests that arrive together are counted in one statement, and each is judged by its place in the count. */
function requestCounter(limiter: RateLimiterPostgres) {
  return batched(async (callers: string[]) => {
    const places = new Map<string, number[]>();
    for (const [position, who] of callers.entries()) places.set(who, [...(places.get(who) ?? []), position]);
    const refusals: (VaultError | undefined)[] = [];
    const count = async ([who, positions]: [string, number[]]) => {
      const { consumedPoints: total, msBeforeNext } = await consume(limiter, who, positions.length);
      for (const [n, position] of positions.entries()) {
        const consumedPoints = total - positions.length + n + 1;
        refusals[position] = refusalAt(limiter, { consumedPoints, msBeforeNext }, 'Too many requests.');
      }
    };
    await Promise.all([...places].map(count));
    return refusals;
  });
}

/** Resolves past the limit too. */
function consume(limiter: RateLimiterPostgres, key: string, points: number): Promise<Count> {
  return limiter.consume(key, points).catch((over) => (over instanceof RateLimiterRes ? over : Promise.reject(over)));
}

function refusalAt({ points }: { points: number }, count: Count, problem: string): VaultError | undefined {
  if (count.consumedPoints <= points) return undefined;
  const retryAfterSeconds = Math.max(1, Math.ceil(count.msBeforeNext / 1000));
  const Refusal = count.consumedPoints > points + 1 ? RepeatedRefusal : VaultError;
  return new Refusal('rate_limited', `${problem} Try again in ${retryAfterSeconds} seconds.`, { retryAfterSeconds });
}

/** One IPv6 customer holds a whole /64, so that counts as one address. */
export function network(address: string | null): string {
  if (!address?.includes(':')) return address ?? 'unknown';
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0');
  return [...head, ...zeros, ...tail].slice(0, 4).join(':');
}
