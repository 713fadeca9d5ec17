import { z } from 'zod';
import type { TransitSettings } from '../../config/key-services.js';
import { httpFailure, ServiceFailure } from './key-service.js';
import { keepRenewed } from './transit-token.js';

const Answer = z.object({
  data: z.unknown().optional(),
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

/** Requests about one key of a Transit engine. It keeps its token renewed until it is closed. */
export function transitClient({ address, namespace, mount, name, token, timeoutMs }: TransitSettings) {
  async function send(path: string, body: object | undefined, asToken: string, signal: AbortSignal) {
    const response = await fetch(`${address}/v1/${path}`, {
      method: body ? 'POST' : 'GET',
      headers: {
        'content-type': 'application/json',
        'x-vault-request': 'true',
        'x-vault-token': asToken,
        ...(namespace && { 'x-vault-namespace': namespace }),
      },
      body: body && JSON.stringify(body),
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

  return {
    id: `transit:${mount}/${name}`,
    /** Without a body, it reads. */
    call: (operation: string, body: object | undefined, signal: AbortSignal) =>
      send(`${mount}/${operation}/${name}`, body, token(), signal),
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
