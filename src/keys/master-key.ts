import { VaultError } from '../errors.js';
import type { Pace } from './pace.js';

/** One master key, wherever it lives. Every key provider yields these. */
export interface MasterKey {
  /** `<provider>:<name>`. Stored beside each key it wraps; not secret. */
  readonly id: string;

  /** Wraps a 32-byte key, bound to `context` where the provider can bind. */
  wrap(key: Buffer, context: string): Promise<Buffer>;

  /**
   * Fails with `integrity_failure` only when the bytes or the context are proven wrong.
   * Anything else, such as an outage, a timeout or a refused credential, is `key_service_unavailable`.
   */
  unwrap(wrapped: Buffer, context: string): Promise<Buffer>;

  /** The same key for background work. Keys that call no service have no need of it. */
  at?(pace: Pace): MasterKey;

  /** Releases connections. */
  close?(): void | Promise<void>;
}

/** The key service works, and asks for fewer calls. Clients see `key_service_unavailable`. */
export class Throttled extends VaultError {}

/** A wrapped key names a master key that is not configured. Clients see `key_service_unavailable`. */
export class UnknownMasterKey extends VaultError {}

/** The key version behind one wrapped key is too old, unknown or disabled. Clients see `key_service_unavailable`. */
export class UnusableKeyVersion extends VaultError {}
