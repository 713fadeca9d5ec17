import { createHash, createPublicKey, subtle } from 'node:crypto';
import type { RsaKeySettings } from '../../config/in-process-keys.js';
import type { MasterKey } from '../master-key.js';
import { KEY_BYTES, wrongWrappedKey } from './wrapped-key.js';

const OAEP = { name: 'RSA-OAEP', hash: 'SHA-256' };

/** RSA-OAEP with the context as its label. Web Crypto runs the slow private operation off the event loop. */
export async function openRsaKey({ privateKey }: RsaKeySettings): Promise<MasterKey> {
  const spki = createPublicKey(privateKey).export({ type: 'spki', format: 'der' });
  const pkcs8 = privateKey.export({ type: 'pkcs8', format: 'der' });
  const wrappingKey = await subtle.importKey('spki', spki, OAEP, false, ['encrypt']);
  const unwrappingKey = await subtle.importKey('pkcs8', pkcs8, OAEP, false, ['decrypt']);
  const id = `rsa:${createHash('sha256').update(spki).digest('hex').slice(0, 16)}`;
  const labelled = (context: string) => ({ name: OAEP.name, label: Buffer.from(context) });

  return {
    id,

    async wrap(key, context) {
      return Buffer.from(await subtle.encrypt(labelled(context), wrappingKey, key));
    },

    async unwrap(wrapped, context) {
      // One error for every failure: telling them apart would be a padding oracle.
      const key = await subtle.decrypt(labelled(context), unwrappingKey, wrapped).catch(() => undefined);
      if (key?.byteLength !== KEY_BYTES) throw wrongWrappedKey(id);
      return Buffer.from(key);
    },
  };
}
