import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode, VaultError } from '../../errors.js';
import { type MasterKey, Throttled, UnusableKeyVersion } from '../master-key.js';
import type { Pace } from '../pace.js';
import { errorCode, type KeyService, ServiceFailure } from './key-service.js';
import { KEY_BYTES, wrongWrappedKey } from './wrapped-key.js';

const ATTEMPTS = 3;
const BACKOFF_MS = 50;
const DEFAULT_RETRY_AFTER_SECONDS = 5;
/** The most that AWS KMS accepts, and far more than any service makes of one key. */
const MAX_WRAPPED_BYTES = 6144;

type Request = (signal: AbortSignal) => Promise<Uint8Array | undefined>;

/**
 * A master key that never leaves its service. Every service gets the same deadline, retries and error codes.
 *
 * An SDK's error is never kept as a cause: some hold the whole request, with the data key and the credentials.
 */
export class RemoteKey implements MasterKey {
  readonly id: string;
  readonly #service: KeyService;
  readonly #timeoutMs: number;
  readonly #pace: Pace | undefined;

  constructor(service: KeyService, timeoutMs: number, pace?: Pace) {
    this.id = service.id;
    this.#service = service;
    this.#timeoutMs = timeoutMs;
    this.#pace = pace;
  }

  at(pace: Pace): RemoteKey {
    return new RemoteKey(this.#service, this.#timeoutMs, pace);
  }

  async wrap(key: Buffer, context: string): Promise<Buffer> {
    const result = await this.#call((signal) => this.#service.encrypt(key, context, signal));
    if (result instanceof ServiceFailure) throw this.#unavailable('wrap', result);
    return result;
  }

  async unwrap(wrapped: Buffer, context: string): Promise<Buffer> {
    if (wrapped.length === 0 || wrapped.length > MAX_WRAPPED_BYTES) throw wrongWrappedKey(this.id);
    const result = await this.#call((signal) => this.#service.decrypt(wrapped, context, signal));
    if (result instanceof ServiceFailure) {
      throw result.kind === 'wrong-bytes' ? wrongWrappedKey(this.id) : this.#unavailable('unwrap', result);
    }
    if (result.length !== KEY_BYTES) throw wrongWrappedKey(this.id);
    return result;
  }

  async close(): Promise<void> {
    await this.#service.close?.();
  }

  #call(request: Request): Promise<Buffer | ServiceFailure> {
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

  #unavailable(action: string, failure: ServiceFailure): VaultError {
    // Clients read the message, so which key it was, and why, goes to the log alone.
    const cause = new VaultError('key_service_unavailable', `${this.id}: ${failure.message}.`);
    const message = `The key service could not ${action} a key.`;
    const options = { cause, retryAfterSeconds: failure.retryAfterSeconds ?? DEFAULT_RETRY_AFTER_SECONDS };
    if (failure.kind === 'throttled') return new Throttled('key_service_unavailable', message, options);
    if (failure.kind === 'unusable-version' && action === 'unwrap') {
      return new UnusableKeyVersion('key_service_unavailable', message, options);
    }
    return new VaultError('key_service_unavailable', message, options);
  }
}

function toBuffer(bytes: Uint8Array | undefined): Buffer | ServiceFailure {
  return bytes?.length ? Buffer.from(bytes) : new ServiceFailure('transient', 'the answer held no key');
}
