import type { LocalKeySettings } from '../../config/in-process-keys.js';
import type { MasterKey } from '../master-key.js';
import { KEY_BYTES, wrongWrappedKey } from './wrapped-key.js';
import { Xaes256Gcm } from './xaes.js';

/** A key from the environment or a key file. Its id does not say which, so it can move between them. */
export class LocalKey implements MasterKey {
  readonly id: string;
  readonly #cipher: Xaes256Gcm;

  constructor({ name, key }: LocalKeySettings) {
    this.id = `local:${name}`;
    this.#cipher = new Xaes256Gcm(key);
  }

  async wrap(key: Buffer, context: string): Promise<Buffer> {
    return this.#cipher.encrypt(key, Buffer.from(context));
  }

  async unwrap(wrapped: Buffer, context: string): Promise<Buffer> {
    const key = this.#cipher.decrypt(wrapped, Buffer.from(context));
    if (key?.length !== KEY_BYTES) throw wrongWrappedKey(this.id);
    return key;
  }
}
