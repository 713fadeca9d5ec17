import { z } from 'zod';
import type { TransitSettings } from '../../config/key-services.js';
import { httpFailure, type KeyService, ServiceFailure } from './key-service.js';

const CIPHERTEXT = /^vault:v\d{1,9}:[A-Za-z0-9+/]+={0,2}$/;

const Answer = z.object({
  data: z
    .object({ ciphertext: z.string().regex(CIPHERTEXT), plaintext: z.base64() })
    .partial()
    .nullish(),
  errors: z.array(z.string()).nullish(),
  warnings: z.array(z.string()).nullish(),
});

/** Transit has no error codes. These texts prove the bytes wrong. */
const WRONG_BYTES = /message authentication failed|invalid ciphertext(?!: version is too new)/;

/** These do not: a policy can be changed back, and a lagging replica or an old snapshot lacks new key versions. */
const KNOWN_CAUSES = ['version is too new', 'too old', 'key not found', 'permission denied', 'is sealed'];

/** The Transit engine of HashiCorp Vault or OpenBao, with the context as associated data. */
export function openTransit({ address, namespace, mount, name, token }: TransitSettings): KeyService {
  async function post(operation: string, input: object, context: string, signal: AbortSignal) {
    const encoded = Buffer.from(context).toString('base64');
    const response = await fetch(`${address}/v1/${mount}/${operation}/${name}`, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'x-vault-request': 'true',
        'x-vault-token': token(),
        ...(namespace && { 'x-vault-namespace': namespace }),
      },
      // A key created with derived=true also needs `context`; other keys ignore it.
      body: JSON.stringify({ ...input, associated_data: encoded, context: encoded }),
      // A redirect would carry the token and the data key to an address that nobody configured.
      redirect: 'manual',
      signal,
    });
    const answer = Answer.safeParse(await response.json().catch(() => undefined)).data;
    if (!response.ok) throw failure(response.status, answer?.errors?.join() ?? '');
    if (answer?.warnings?.some((warning) => warning.includes('associated_data'))) {
      throw new ServiceFailure('refused', 'the server ignores associated_data. Use Vault 1.13 or later, or OpenBao');
    }
    return answer?.data;
  }

  return {
    id: `transit:${mount}/${name}`,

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
  };
}

function failure(status: number, errors: string): ServiceFailure {
  if (status === 400 && WRONG_BYTES.test(errors)) return new ServiceFailure('wrong-bytes');
  if (status === 412) return new ServiceFailure('transient', 'a replica is behind (HTTP 412)');
  const cause = KNOWN_CAUSES.find((known) => errors.includes(known));
  return httpFailure(status, cause);
}
