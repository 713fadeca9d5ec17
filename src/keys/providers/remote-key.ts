import { type MasterKey, UnusableKeyVersion } from '../master-key.js';
import type { Pace } from '../pace.js';
import { type KeyService, ServiceFailure } from './key-service.js';
import { ServiceCalls } from './service-calls.js';
import { KEY_BYTES, wrongWrappedKey } from './wrapped-key.js';

/** The most that AWS KMS accepts, and far more than any service makes of one key. */
const MAX_WRAPPED_BYTES = 6144;

/** A master key that never leaves its service. */
export class RemoteKey implements MasterKey {
  readonly id: string;
  readonly #service: KeyService;
  readonly #timeoutMs: number;
  readonly #calls: ServiceCalls;

  constructor(service: KeyService, timeoutMs: number, pace?: Pace) {
    this.id = service.id;
    this.#service = service;
    this.#timeoutMs = timeoutMs;
    this.#calls = new ServiceCalls(service, timeoutMs, pace);
  }

  at(pace: Pace): RemoteKey {
    return new RemoteKey(this.#service, this.#timeoutMs, pace);
  }

  async wrap(key: Buffer, context: string): Promise<Buffer> {
    const result = await this.#calls.make((signal) => this.#service.encrypt(key, context, signal));
    if (result instanceof ServiceFailure) throw this.#calls.unavailable('wrap a key', result);
    return result;
  }

  async unwrap(wrapped: Buffer, context: string): Promise<Buffer> {
    if (wrapped.length === 0 || wrapped.length > MAX_WRAPPED_BYTES) throw wrongWrappedKey(this.id);
    const result = await this.#calls.make((signal) => this.#service.decrypt(wrapped, context, signal));
    if (result instanceof ServiceFailure) {
      if (result.kind === 'wrong-bytes') throw wrongWrappedKey(this.id);
      if (result.kind === 'unusable-version') throw this.#calls.unavailable('unwrap a key', result, UnusableKeyVersion);
      throw this.#calls.unavailable('unwrap a key', result);
    }
    if (result.length !== KEY_BYTES) throw wrongWrappedKey(this.id);
    return result;
  }

  async close(): Promise<void> {
    await this.#service.close?.();
  }
}
