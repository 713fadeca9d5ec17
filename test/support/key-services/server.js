import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/**
 * A JSON server on loopback. `answer(request)` gives `{ status, headers, body }`, and so does each of `faults`.
 *
 * Modes: `ok`, `stall` (never answers), `reset` (drops the connection), `empty` (200 without a key), `proxy` (a
 * gateway's HTML error page), `redirect`, and the names in `faults`: `fail`, `throttle`, `deny`, `disabled`. A service whose
 * throttling says when to come back also gives `overQuota(secondsLeft)`.
 */
export async function startServer(answer, { overQuota, ...faults }) {
  const canned = {
    empty: { body: {} },
    proxy: { status: 502, body: '<h1>Bad gateway</h1>' },
    redirect: { status: 307, headers: { location: '/elsewhere' }, body: {} },
    ...faults,
  };
  const requests = [];
  const stalled = new Set();
  let mode = 'ok';
  let remaining = Infinity;
  let quota;

  function answerWithinQuota(request) {
    if (!quota) return answer(request);
    const now = Date.now();
    if (now >= quota.endsAt) Object.assign(quota, { used: 0, endsAt: now + quota.windowMs });
    if (quota.used++ < quota.calls) return answer(request);
    quota.refused++;
    return overQuota?.(Math.ceil((quota.endsAt - now) / 1000)) ?? faults.throttle;
  }

  const server = createServer(async (incoming, response) => {
    const raw = await text(incoming).catch(() => '');
    const { pathname: path, searchParams: query } = new URL(incoming.url, 'http://127.0.0.1');
    const request = { method: incoming.method, path, query, headers: incoming.headers, body: JSON.parse(raw || '{}') };
    requests.push(request);

    const current = remaining-- > 0 ? mode : 'ok';
    if (current === 'reset') return response.destroy();
    if (current === 'stall') {
      stalled.add(response);
      return response.on('close', () => stalled.delete(response));
    }
    const { status = 200, headers, body } = current === 'ok' ? await answerWithinQuota(request) : canned[current];
    const html = typeof body === 'string';
    response.writeHead(status, { 'content-type': html ? 'text/html' : 'application/json', ...headers });
    response.end(html ? body : JSON.stringify(body));
  });
  // Closing an idle connection just as a client takes it up would add a fault to those that a test has asked for.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    stalledConnections: () => stalled.size,

    /** For the next `count` requests; by default, until changed. */
    setMode(next, count = Infinity) {
      if (!['ok', 'stall', 'reset', ...Object.keys(canned)].includes(next)) throw new Error(`Unknown mode ${next}`);
      mode = next;
      remaining = count;
    },

    /** Throttles all but the first `calls` requests of each window. The result counts the `refused` ones. */
    setQuota(calls, windowMs) {
      quota = { calls, windowMs, used: 0, endsAt: 0, refused: 0 };
      return quota;
    },

    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

export const fromBase64 = (encoded = '') => Buffer.from(encoded, 'base64');

export function encrypt(key, plaintext, associatedData) {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(associatedData);
  return Buffer.concat([nonce, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined unless the message is authentic. */
export function decrypt(key, message, associatedData) {
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, message.subarray(0, 12), { authTagLength: 16 });
    decipher.setAAD(associatedData).setAuthTag(message.subarray(-16));
    return Buffer.concat([decipher.update(message.subarray(12, -16)), decipher.final()]);
  } catch {
    return undefined;
  }
}
