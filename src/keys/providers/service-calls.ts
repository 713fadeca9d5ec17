import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode, VaultError } from '../../errors.js';
import { Throttled } from '../master-key.js';
import type { Pace } from '../pace.js';
import { errorCode, type Service, ServiceFailure } from './key-service.js';

const ATTEMPTS = 3;
const BACKOFF_MS = 50;
const DEFAULT_RETRY_AFTER_SECONDS = 5;

type Request = (signal: AbortSignal) => Promise<Uint8Array | undefined>;

/**
 * Gives every call to a key service the same deadline, retries and error codes.
 *
 * An SDK's error is never kept as a cause: some hold the whole request, with the data key and the credentials.
 */
export class ServiceCalls {
  readonly #service: Service;
  readonly #timeoutMs: number;
  readonly #pace: Pace | undefined;

  constructor(service: Service, timeoutMs: number, pace?: Pace) {
    this.#service = service;
    this.#timeoutMs = timeoutMs;
    this.#pace = pace;
  }

  /** Clients read the message, so which key it was, and why, goes to the log alone. */
  unavailable(
    action: string,
    failure: ServiceFailure,
    Kind = failure.kind === 'throttled' ? Throttled : VaultError,
  ): VaultError {
    const cause = new VaultError('key_service_unavailable', `${this.#service.id}: ${failure.message}.`);
    const retryAfterSeconds = failure.retryAfterSeconds ?? DEFAULT_RETRY_AFTER_SECONDS;
    return new Kind('key_service_unavailable', `The key service could not ${action}.`, { cause, retryAfterSeconds });
  }

  make(request: Request): Promise<Buffer | ServiceFailure> {
    if (!this.#pace) return this.#withinDeadline(request);
    return this.#pace.run(
      () => this.#withinDeadline(request),
      (result) => (result instanceof ServiceFailure && result.kind === 'throttled' ? result : undefined),
    );
  }

  /** The deadline does not rely on the signal, which SDKs ignore while they look for credentials. */
  #withinDeadline(request: Request): Promise<Buffer | ServiceFailure> {
    return new Promise((resolve, reject) => {
      const deadline = new AbortController();
      const timer = setTimeout(() => {
        resolve(new ServiceFailure('transient', `no answer within ${this.#timeoutMs} ms`));
        deadline.abort();
      }, this.#timeoutMs);
      this.#retry(request, deadline.signal)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }

  async #retry(request: Request, signal: AbortSignal): Promise<Buffer | ServiceFailure> {
    for (let attempt = 1; ; attempt++) {
      const result = await request(signal).then(toBuffer, (error) => this.#explain(error));
      if (!(result instanceof ServiceFailure) || !this.#isWorthRetrying(result) || attempt === ATTEMPTS) return result;
      await sleep(Math.random() * BACKOFF_MS * 2 ** attempt);
      if (signal.aborted) return result;
    }
  }

  /** A service that has said when to come back is not asked before then. Background work yields at the first refusal. */
  #isWorthRetrying({ kind, retryAfterSeconds }: ServiceFailure): boolean {
    if (retryAfterSeconds !== undefined) return false;
    return kind === 'transient' || (kind === 'throttled' && !this.#pace);
  }

  #explain(error: unknown): ServiceFailure {
    if (error instanceof ServiceFailure) return error;
    if (error instanceof VaultError) return new ServiceFailure('refused', error.message.replace(/\.$/, ''));
    if (!(error instanceof Error)) return new ServiceFailure('refused', 'the client failed');
    const code = errorCode(systemCode(error.cause) ?? systemCode(error) ?? error.name) ?? 'unknown error';
    return this.#service.explain?.(error) ?? new ServiceFailure('transient', `the request failed (${code})`);
  }
}

function toBuffer(bytes: Uint8Array | undefined): Buffer | ServiceFailure {
  return bytes?.length ? Buffer.from(bytes) : new ServiceFailure('transient', 'the answer held no key');
}
