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

const TIMEOUT_MS = 10_000;
const MAX_RETRY_SECONDS = 3600;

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
  const { db, keys, logger } = vault;
  for (let message = await claim(db); message; message = stopping.aborted ? undefined : await claim(db)) {
    const { id, body, attempts } = message;
    const authentic = sealMatches(keys.seal, ['webhook_messages', id, body], message.seal);
    if (!authentic) logger.error({ messageId: id }, 'A webhook message has a bad seal, and is dropped');
    const failure = authentic ? await post(webhook, message, stopping) : undefined;
    if (!failure) {
      await db.query('delete from webhook_messages where id = $1', [id]);
      continue;
    }
    const pause = Math.min(2 ** (attempts - 1), MAX_RETRY_SECONDS);
    logger.warn({ messageId: id, attempts, ...failure }, 'The webhook did not take a message; it will be retried');
    await db.query(`update webhook_messages set due_at = now() + $2 * interval '1 s' where id = $1`, [id, pause]);
  }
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
async function post({ url, secret }: WebhookSettings, { id, body }: Message, stopping: AbortSignal) {
  const now = new Date();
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
        'webhook-signature': new Webhook(secret, { format: 'raw' }).sign(id, now, body),
      },
    });
    await response.body?.cancel();
    return response.ok ? undefined : { status: response.status };
  } catch (error) {
    return { error };
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', abort);
  }
}
