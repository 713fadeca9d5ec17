import { VaultError } from '../errors.js';
import type { Waiter } from '../slots.js';

/** What a client must move in each period to keep memory that others are waiting for. */
const MIN_BYTES_PER_PERIOD = 1024 * 1024;

/** The other end of a request, which takes a marked copy or sends a file to trace. */
export interface Client extends Waiter {
  /** Ends the request. Whatever waits on the client fails with `reason`. */
  lose(reason: VaultError): void;
}

/** A transfer that holds memory, and goes only as fast as its client does. */
export interface Paced {
  readonly client: Client;
  /** A running total. */
  bytesMoved(): number;
}

/** Runs a transfer, and cuts its client off after a period in which it moved too little while others waited. */
export async function atPace<T>(
  { client, bytesMoved }: Paced,
  periodMs: number,
  othersWait: () => boolean,
  transfer: () => Promise<T>,
): Promise<T> {
  let movedBefore = bytesMoved();
  const timer = setInterval(() => {
    const moved = bytesMoved() - movedBefore;
    movedBefore += moved;
    if (moved >= MIN_BYTES_PER_PERIOD || !othersWait()) return;
    const reason = `The client moved less than 1 MiB in ${periodMs / 1000} seconds while others waited.`;
    client.lose(new VaultError('request_timeout', reason));
  }, periodMs);

  try {
    return await transfer();
  } finally {
    clearInterval(timer);
  }
}
