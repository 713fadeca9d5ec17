import { randomUUID } from 'node:crypto';
import type { Principal } from '../access/credentials/principals.js';
import { type Database, lock, prepared, type Sql } from '../db/database.js';
import { VaultError } from '../errors.js';

/** So that a large upload need not ask the database for every piece. */
const MAX_AHEAD_BYTES = 64 * 2 ** 20;

// A trigger keeps `quota_use`, so that nobody's documents are ever added up.
// A resumable upload holds its whole length from the start, apart from the one that is becoming a document.
const READ_USE = prepared(`
  select coalesce(bytes, 0) as bytes, coalesce(empty_files, 0) as empty_files, reserved, staged
  from (select coalesce(sum(length), 0)::bigint as reserved, coalesce(sum(staged), 0)::bigint as staged from uploads
        where owner_id = $1 and not finished and expires_at > $3 and id is distinct from $2) as open
  left join quota_use on user_id = $1`);

type Use = Record<'bytes' | 'emptyFiles' | 'reserved' | 'staged', number>;

/** Whose quota it is, and the resumable upload of theirs that is being turned into a document, if any. */
interface Account {
  userId: string;
  quotaBytes: number;
  reservationId?: string | undefined;
}

async function readUse(sql: Sql, userId: string, reservationId?: string): Promise<Use> {
  const [use] = await sql.query<Use>(READ_USE, [userId, reservationId ?? null, new Date()]);
  return use as Use;
}

/** Plaintext bytes in the user's documents that are not erased, and in their unfinished uploads. */
export async function usedBytes(sql: Sql, userId: string): Promise<number> {
  const { bytes, staged } = await readUse(sql, userId);
  return bytes + staged;
}

/** The caller holds the lock on the user's quota. */
export async function assertRoomFor(tx: Sql, { userId, quotaBytes }: Principal, size: number): Promise<void> {
  if (quotaBytes === null) return;
  const room = (await unused(tx, { userId, quotaBytes })) - (await claimedBy(tx, userId));
  if (chargeFor(size) > room) throw quotaExceeded(room);
}

/** An empty file counts as one byte, or a full quota would take any number of them. */
export function chargeFor(size: number): number {
  return Math.max(1, size);
}

/** The part of a quota that one upload holds while its bytes are under way. All nodes see it. */
export class QuotaClaim {
  private readonly id = randomUUID();
  private claimed = 0;

  private constructor(
    private readonly db: Database,
    private readonly account: Account,
    private readonly leaseMs: number,
    private readonly roomAtStart: number,
  ) {}

  /** Undefined for a caller who has no quota. */
  static async open(
    db: Database,
    { userId, quotaBytes }: Pick<Principal, 'userId' | 'quotaBytes'>,
    leaseMs: number,
    reservationId?: string,
  ) {
    if (quotaBytes === null) return undefined;
    const account = { userId, quotaBytes, reservationId };
    return new QuotaClaim(db, account, leaseMs, await unused(db, account));
  }

  /** Refuses, without asking the database, what would not fit even if no other upload ran. */
  assertMayFit(bytes: number): void {
    if (bytes > this.roomAtStart) throw quotaExceeded(this.roomAtStart);
  }

  /** For bytes that are about to be stored, with more to come. */
  async growTo(bytes: number): Promise<void> {
    if (bytes > this.claimed) await this.claim(bytes, MAX_AHEAD_BYTES);
  }

  /** Gives back what was claimed ahead. */
  setTo(bytes: number): Promise<void> {
    return this.claim(bytes, 0);
  }

  async renew(): Promise<void> {
    const renewal = `update quota_claims set expires_at = now() + $2 * interval '1 ms' where id = $1`;
    await this.db.query(renewal, [this.id, this.leaseMs]);
  }

  /** In the transaction that adds the documents. A claim may have lapsed, so their fit is checked once more. */
  async spend(tx: Sql, bytes: number): Promise<void> {
    await lock(tx, `quota/${this.account.userId}`);
    const room = await unused(tx, this.account);
    if (bytes > room) throw quotaExceeded(room);
    await this.release(tx);
  }

  async release(sql: Sql = this.db): Promise<void> {
    if (this.claimed > 0) await sql.query('delete from quota_claims where id = $1', [this.id]);
  }

  private async claim(bytes: number, maxAhead: number): Promise<void> {
    this.assertMayFit(bytes);
    // Its reservation already holds these bytes.
    if (this.account.reservationId) return;
    const room = await this.db.transaction(async (tx) => {
      await lock(tx, `quota/${this.account.userId}`);
      // A claim that does not fit ends here and now, so that of several uploads that crowd each other one gets through.
      await this.release(tx);
      const room = (await unused(tx, this.account)) - (await claimedBy(tx, this.account.userId));
      if (bytes > room) return room;
      this.claimed = bytes + Math.min(maxAhead, Math.floor((room - bytes) / 16));
      await tx.query(`insert into quota_claims values ($1, $2, $3, now() + $4 * interval '1 ms')`, [
        this.id,
        this.account.userId,
        this.claimed,
        this.leaseMs,
      ]);
      return room;
    });
    if (bytes > room) throw quotaExceeded(room, ' beside your other uploads that are under way');
  }
}

async function unused(sql: Sql, { userId, quotaBytes, reservationId }: Account): Promise<number> {
  const { bytes, emptyFiles, reserved } = await readUse(sql, userId, reservationId);
  return quotaBytes - bytes - reserved - emptyFiles * chargeFor(0);
}

async function claimedBy(sql: Sql, userId: string): Promise<number> {
  const [row] = await sql.query<{ bytes: number | null }>(
    'select sum(bytes)::bigint as bytes from quota_claims where user_id = $1 and expires_at > now()',
    [userId],
  );
  return row?.bytes ?? 0;
}

function quotaExceeded(room: number, beside = ''): VaultError {
  return new VaultError(
    'quota_exceeded',
    `The upload does not fit the ${Math.max(0, room)} bytes left of your quota${beside}.`,
  );
}
