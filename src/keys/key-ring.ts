import { hasCode, VaultError } from '../errors.js';
import { type MasterKey, UnknownMasterKey, UnusableKeyVersion } from './master-key.js';
import type { Pace } from './pace.js';
import { isSameKey } from './replicas.js';

export interface WrappedKey {
  masterKeyId: string;
  bytes: Buffer;
}

/** The configured master keys. The first wraps; all unwrap. */
export class KeyRing {
  constructor(private readonly masterKeys: readonly [MasterKey, ...MasterKey[]]) {}

  get activeId(): string {
    return this.masterKeys[0].id;
  }

  get ids(): string[] {
    return this.masterKeys.map((key) => key.id);
  }

  /** Whether this key is configured, itself or as a replica. Ask this of a stored id, rather than searching `ids`. */
  has(masterKeyId: string): boolean {
    return this.ids.some((id) => isSameKey(id, masterKeyId));
  }

  /** The same keys for background work, which keeps to `pace` and waits out throttling. It needs no closing. */
  at(pace: Pace): KeyRing {
    const paced = (key: MasterKey) => key.at?.(pace) ?? key;
    const [active, ...retired] = this.masterKeys;
    return new KeyRing([paced(active), ...retired.map(paced)]);
  }

  async wrap(key: Buffer, context: string): Promise<WrappedKey> {
    return { masterKeyId: this.activeId, bytes: await this.masterKeys[0].wrap(key, context) };
  }

  /** The stored id only picks among configured keys, so a database writer cannot point us at a key of their own. */
  async unwrap(wrapped: WrappedKey, context: string): Promise<Buffer> {
    const masterKey = this.masterKeys.find((key) => isSameKey(key.id, wrapped.masterKeyId));
    if (!masterKey) {
      throw new UnknownMasterKey('key_service_unavailable', 'The master key that wrapped this key is not configured.');
    }
    return masterKey.unwrap(wrapped.bytes, context);
  }

  /** For a key that is about to lose its other wrapping: tries the result once. */
  async wrapAndTry(key: Buffer, context: string): Promise<WrappedKey> {
    const wrapped = await this.wrap(key, context);
    const tried = await this.unwrap(wrapped, context).catch((error) => {
      if (!hasCode(error, 'integrity_failure') && !(error instanceof UnusableKeyVersion)) throw error;
    });
    if (!tried?.equals(key)) {
      throw new VaultError('key_service_unavailable', 'The active master key cannot unwrap what it has just wrapped.');
    }
    return wrapped;
  }

  /** Moves a key under the active master key, without showing it to the caller. */
  async rewrap(wrapped: WrappedKey, context: string): Promise<WrappedKey> {
    return this.wrapAndTry(await this.unwrap(wrapped, context), context);
  }

  async close(): Promise<void> {
    await Promise.all(this.masterKeys.map((key) => key.close?.()));
  }
}
