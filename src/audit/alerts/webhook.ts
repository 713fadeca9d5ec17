import { Webhook } from 'standardwebhooks';
import { v7 as uuidV7 } from 'uuid';
import type { WebhookSettings } from '../../config/alerts.js';
import { seal, sealMatches } from '../../crypto/seal.js';
import type { Sql } from '../../db/database.js';
import { hasCode } from '../../errors.js';
import type { AuditContext } from '../context.js';
import { readHead } from '../head.js';

interface Message {
  id: string;
  body: string;
  attempts: number;
  seal: Buffer;
}

interface Failure {
  status?: number;
  retryAfterSeconds?: number | undefined;
  error?: unknown;
}

/** What the receiver has asked of one node. In the database, this would let a writer there switch alerts off. */
interface Receiver {
  gone: boolean;
  /** Until then the node neither sends nor repeats that the receiver is gone. */
  quietUntil: number;
}

const TIMEOUT_MS = 15_000;
const MAX_RETRY_SECONDS = 3600;
const GONE = 410;
const GONE_REMINDER_MS = 60_000;
const OVERLOADED = [429, 502, 504];
/** Short, so that one message that always fails cannot hold up the others for long. */
const MAX_OVERLOAD_PAUSE_SECONDS = 5;

const receivers = new WeakMap<AuditContext, Receiver>();

/** The message commits with the transaction that caused it, and is sent later, outside any request. */
export async function queueMessage(vault: AuditContext, tx: Sql, type: 'alert.raised' | 'checkpoint', data: object) {
  if (!vault.settings.alerts.webhook) return;
  const head = await readHead(vault, tx).catch((error) => {
    if (!hasCode(error, 'audit_log_damaged')) throw error;
  });
  const id = uuidV7();
  const body = JSON.stringify({ type, timestamp: new Date(), data: { ...data, checkpoint: head?.note ?? null } });
  // Sealed, or a database writer could have us sign messages of their own.
  const sealed = seal(vault.keys.seal, ['webhook_messages', id, body]);
  await tx.query('insert into webhook_messages values ($1, $2, $3, 0, now(), $4)', [id, type, body, sealed]);
}

/** Sent even when nothing is new, so that silence means trouble. A newer checkpoint replaces one still waiting. */
export function queueCheckpoint(vault: AuditContext): Promise<void> {
  return vault.db.transaction(async (tx) => {
    await tx.query(`delete from webhook_messages where type = 'checkpoint'`);
    await queueMessage(vault, tx, 'checkpoint', {});
  });
}

/** At least once: a message stays until the receiver answers 2xx, with pauses that double up to an hour. */
export async function deliverDue(vault: AuditContext, webhook: WebhookSettings, stopping: AbortSignal): Promise<void> {
  const receiver = receivers.get(vault) ?? { gone: false, quietUntil: 0 };
  receivers.set(vault, receiver);

  while (!stopping.aborted && performance.now() >= receiver.quietUntil) {
    if (receiver.gone) return reportGone(vault, receiver);
    const message = await claim(vault.db);
    if (!message) return;
    const failure = isAuthentic(vault, message) ? await post(webhook, message, stopping) : undefined;
    if (failure) await postpone(vault, receiver, message, failure);
    else await vault.db.query('delete from webhook_messages where id = $1', [message.id]);
  }
}

function isAuthentic({ keys, logger }: AuditContext, message: Message): boolean {
  const authentic = sealMatches(keys.seal, ['webhook_messages', message.id, message.body], message.seal);
  if (!authentic) logger.error({ messageId: message.id }, 'A webhook message has a bad seal, and is dropped');
  return authentic;
}

async function postpone({ db, logger }: AuditContext, receiver: Receiver, { id, attempts }: Message, failure: Failure) {
  const { status = 0, retryAfterSeconds = 0 } = failure;
  const backoff = Math.min(2 ** (attempts - 1), MAX_RETRY_SECONDS);
  const asked = Math.min(retryAfterSeconds, MAX_RETRY_SECONDS);
  const relief = OVERLOADED.includes(status) ? Math.min(backoff, MAX_OVERLOAD_PAUSE_SECONDS) : 0;
  // The receiver speaks of itself, not of one message, so the other messages wait too.
  if (status === GONE) receiver.gone = true;
  else receiver.quietUntil = performance.now() + Math.max(asked, relief) * 1000;

  const pause = Math.max(backoff, asked);
  logger.warn({ messageId: id, attempts, ...failure }, 'The webhook did not take a message; it will be retried');
  await db.query(`update webhook_messages set due_at = now() + $2 * interval '1 s' where id = $1`, [id, pause]);
}

async function reportGone({ db, logger }: AuditContext, receiver: Receiver): Promise<void> {
  const [waiting] = await db.query<{ alerts: number }>(
    `select count(*)::int as alerts from webhook_messages where type = 'alert.raised'`,
  );
  logger.error(
    { waitingAlerts: waiting?.alerts },
    'THE WEBHOOK IS OFF: its receiver answered 410 Gone. Alerts are kept, and not sent. ' +
      'Mend the receiver or CRYPTGUARD_WEBHOOK_URL, then restart.',
  );
  receiver.quietUntil = performance.now() + GONE_REMINDER_MS;
}

/** Hides the message from other nodes for as long as an attempt can take. */
async function claim(db: Sql): Promise<Message | undefined> {
  const [message] = await db.query<Message>(
    `update webhook_messages set attempts = attempts + 1, due_at = now() + $1 * interval '1 ms'
     where id = (select id from webhook_messages where due_at <= now() order by due_at limit 1 for update skip locked)
     returning id, body, attempts, seal`,
    [TIMEOUT_MS * 1.5],
  );
  return message;
}

/** Resolves with what went wrong, if anything. */
async function post(
  { url, secrets }: WebhookSettings,
  { id, body }: Message,
  stopping: AbortSignal,
): Promise<Failure | undefined> {
  const now = new Date();
  const signatures = secrets.map((secret) => new Webhook(secret, { format: 'raw' }).sign(id, now, body));
  const attempt = new AbortController();
  const abort = () => attempt.abort();
  const timer = setTimeout(abort, TIMEOUT_MS);
  stopping.addEventListener('abort', abort);
  try {
    const response = await fetch(url, {
      method: 'POST',
      redirect: 'manual',
      signal: attempt.signal,
      body,
      headers: {
        'content-type': 'application/json',
        'webhook-id': id,
        'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
        'webhook-signature': signatures.join(' '),
      },
    });
    await response.body?.cancel();
    if (response.ok) return undefined;
    return { status: response.status, retryAfterSeconds: secondsToWait(response.headers.get('retry-after') ?? '') };
  } catch (error) {
    return { error };
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', abort);
  }
}

/** `Retry-After` is a number of seconds or a date. */
function secondsToWait(retryAfter: string): number | undefined {
  const seconds = /^\d+$/.test(retryAfter) ? Number(retryAfter) : (Date.parse(retryAfter) - Date.now()) / 1000;
  return seconds > 0 ? Math.ceil(seconds) : undefined;
}
