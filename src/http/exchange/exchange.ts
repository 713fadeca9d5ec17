import { randomUUID } from 'node:crypto';
import type { Request, Response } from 'express';
import type { Caller } from '../../access/credentials/principals.js';
import type { Actor } from '../../audit/entry.js';
import type { VaultError } from '../../errors.js';
import { clientAddress } from '../request/client-address.js';

/** What is known of one request while it runs. */
export class Exchange {
  readonly startedAt = performance.now();
  readonly actor: Actor & { requestId: string };
  operation = 'unknown';
  caller: Caller | undefined;
  documentId: string | null = null;
  /** The folder or file that the request names. */
  itemId: string | undefined;
  /** Whether the request has been counted against a rate limit. */
  counted = false;
  /** Set once the attempt has its entry, so that a later failure does not add a second. */
  logged = false;
  /** Set by a route whose caller is a person with a browser, to answer a failure with a page. */
  showFailure: ((res: Response, error: VaultError) => void) | undefined;
  /** The code of the error that ended the request. */
  code: string | undefined;

  private lost: VaultError | undefined;
  private readonly listeners = new Set<(reason: VaultError) => void>();

  constructor(
    req: Request,
    res: Response,
    readonly idleTimeoutMs: number,
  ) {
    this.actor = { userId: null, address: clientAddress(req), requestId: randomUUID() };
    res.locals.exchange = this;
  }

  static of(res: Response): Exchange {
    return res.locals.exchange;
  }

  /** Declares the client gone. Whatever waits on it fails with `reason`. */
  lose(reason: VaultError): void {
    this.lost ??= reason;
    for (const listener of this.listeners) listener(this.lost);
    this.listeners.clear();
  }

  /** Like `new Promise`, but it also rejects when the client is lost, so that nothing waits on a dead connection. */
  wait<T>(start: (resolve: (value: T) => void, reject: (error: unknown) => void) => void): Promise<T> {
    if (this.lost) return Promise.reject(this.lost);
    let listener: (reason: VaultError) => void;
    return new Promise<T>((resolve, reject) => {
      listener = reject;
      this.listeners.add(listener);
      start(resolve, reject);
    }).finally(() => this.listeners.delete(listener));
  }

  /** For long work to check between its steps. */
  throwIfAborted(): void {
    if (this.lost) throw this.lost;
  }
}
