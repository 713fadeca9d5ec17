import { Webhook } from 'standardwebhooks';
import type { WebhookSettings } from '../../config/alerts.js';

export interface Failure {
  status?: number;
  retryAfterSeconds?: number | undefined;
  error?: unknown;
}

const TIMEOUT_MS = 15_000;

/** Resolves with what went wrong, if anything. */
export async function post(
  { url, secrets }: WebhookSettings,
  { id, body }: { id: string; body: string },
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
