import { setTimeout as sleep } from 'node:timers/promises';

const CHECK_EVERY_MS = 1000;
const RETRY_MS = 2000;

/** Renews the token, and resolves with how many milliseconds may pass before it is tried again. */
type Renew = (token: string, stopping: AbortSignal) => Promise<number>;

/**
 * Keeps a token alive, also while nobody uses it, until the returned function is called. A token that replaces it in
 * its file is taken over at once. The timer never keeps the process running.
 */
export function keepRenewed(currentToken: () => string, renew: Renew): () => void {
  const stopper = new AbortController();
  let known: string | undefined;
  let dueAt = 0;

  async function renewIfDue(): Promise<void> {
    const token = currentToken();
    if (token === known && Date.now() < dueAt) return;
    known = token;
    const pauseMs = await renew(token, stopper.signal).catch(() => RETRY_MS);
    dueAt = Date.now() + pauseMs;
  }

  async function loop(): Promise<void> {
    for (;;) {
      await sleep(CHECK_EVERY_MS, undefined, { ref: false, signal: stopper.signal });
      // A token that cannot be read or has lapsed also fails the next wrap or unwrap, which reports the cause.
      await renewIfDue().catch(() => {});
    }
  }

  loop().catch(() => {});
  return () => stopper.abort();
}
