import { z } from 'zod';
import type { TransitSettings } from '../../config/key-services.js';
import { httpFailure, type KeyService, ServiceFailure } from './key-service.js';
import { keepRenewed } from './transit-token.js';

const CIPHERTEXT = /^vault:v\d{1,9}:[A-Za-z0-9+/]+={0,2}$/;

const Answer = z.object({
  data: z
    .object({ ciphertext: z.string().regex(CIPHERTEXT), plaintext: z.base64() })
    .partial()
    .nullish(),
  auth: z.object({ lease_duration: z.number() }).nullish(),
  errors: z.array(z.string()).nullish(),
  warnings: z.array(z.string()).nullish(),
});

/** Transit has no error codes. These texts prove the bytes wrong. */
const WRONG_BYTES = /message authentication failed|invalid ciphertext(?!: version is too new)/;

/** These do not: a policy can be changed back, and a lagging replica or an old snapshot lacks new key versions. */
const UNUSABLE_VERSION = /version is too new|too old/;

const KNOWN_CAUSES = ['key not found', 'permission denied', 'invalid token', 'is sealed', 'rate limit quota'];

/** After a refusal to renew: the token may never expire, or its policy may yet be mended. */
const REFUSED_RENEWAL_PAUSE_MS = 60_000;

/** The Transit engine of HashiCorp Vault or OpenBao, with the context as associated data. */
export function openTransit({ address, namespace, mount, name, token, timeoutMs }: TransitSettings): KeyService {
  async function send(path: string, body: object, asToken: string, signal: AbortSignal) {
    const response = await fetch(`${address}/v1/${path}`, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'x-vault-request': 'true',
        'x-vault-token': asToken,
        ...(namespace && { 'x-vault-namespace': namespace }),
      },
      body: JSON.stringify(body),
      // A redirect would carry the token and the data key to an address that nobody configured.
      redirect: 'manual',
      signal,
    });
    const answer = Answer.safeParse(await response.json().catch(() => undefined)).data;
    if (!response.ok) throw failure(response, answer?.errors?.join() ?? '');
    return answer;
  }

  /** Again after a third of the lease, which leaves time for an outage to pass. */
  async function renew(current: string, stopping: AbortSignal): Promise<number> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeoutMs).unref();
    try {
      const answer = await send('auth/token/renew-self', {}, current, AbortSignal.any([stopping, deadline.signal]));
      return ((answer?.auth?.lease_duration ?? 0) * 1000) / 3 || REFUSED_RENEWAL_PAUSE_MS;
    } catch (error) {
      if (error instanceof ServiceFailure && error.kind === 'refused') return REFUSED_RENEWAL_PAUSE_MS;
      if (error instanceof ServiceFailure && error.retryAfterSeconds) return error.retryAfterSeconds * 1000;
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  async function post(operation: string, input: object, context: string, signal: AbortSignal) {
    const encoded = Buffer.from(context).toString('base64');
    // A key created with derived=true also needs `context`; other keys ignore it.
    const body = { ...input, associated_data: encoded, context: encoded };
    const answer = await send(`${mount}/${operation}/${name}`, body, token(), signal);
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

    close: keepRenewed(token, renew),
  };
}

function failure({ status, headers }: Response, errors: string): ServiceFailure {
  if (status === 400 && WRONG_BYTES.test(errors)) return new ServiceFailure('wrong-bytes');
  const version = status === 400 && UNUSABLE_VERSION.exec(errors)?.[0];
  if (version) return new ServiceFailure('unusable-version', `the service answered HTTP 400 (${version})`);
  if (status === 412) return new ServiceFailure('transient', 'a replica is behind (HTTP 412)');
  const causes = KNOWN_CAUSES.filter((known) => errors.includes(known));
  return httpFailure(status, causes.join(', '), headers.get('retry-after'));
}
