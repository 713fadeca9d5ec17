import { z } from 'zod';
import type { TransitSettings } from '../../config/key-services.js';
import { type KeyService, ServiceFailure } from './key-service.js';
import { transitClient } from './transit-client.js';

const CIPHERTEXT = /^vault:v\d{1,9}:[A-Za-z0-9+/]+={0,2}$/;

const Data = z.object({ ciphertext: z.string().regex(CIPHERTEXT), plaintext: z.base64() }).partial();

/** The Transit engine of HashiCorp Vault or OpenBao, with the context as associated data. */
export function openTransit(settings: TransitSettings): KeyService {
  const { id, call, close } = transitClient(settings);

  async function post(operation: string, input: object, context: string, signal: AbortSignal) {
    const encoded = Buffer.from(context).toString('base64');
    // A key created with derived=true also needs `context`; other keys ignore it.
    const body = { ...input, associated_data: encoded, context: encoded };
    const answer = await call(operation, body, signal);
    if (answer?.warnings?.some((warning) => warning.includes('associated_data'))) {
      throw new ServiceFailure('refused', 'the server ignores associated_data. Use Vault 1.13 or later, or OpenBao');
    }
    return Data.safeParse(answer?.data).data;
  }

  return {
    id,

    async encrypt(key, context, signal) {
      const data = await post('encrypt', { plaintext: key.toString('base64') }, context, signal);
      return Buffer.from(data?.ciphertext ?? '');
    },

    async decrypt(wrapped, context, signal) {
      const ciphertext = wrapped.toString();
      if (!CIPHERTEXT.test(ciphertext)) throw new ServiceFailure('wrong-bytes');
      const data = await post('decrypt', { ciphertext }, context, signal);
      return Buffer.from(data?.plaintext ?? '', 'base64');
    },

    close,
  };
}
