import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/**
 * A JSON server on loopback. `answer(request)` gives `{ status, headers, body }`, and so does each of `faults`.
 *
 * Modes: `ok`, `stall` (never answers), `reset` (drops the connection), `empty` (200 without a key), `proxy` (a
 * gateway's HTML error page), and the names in `faults`: `fail`, `throttle`, `deny`, `disabled`.
 */
export async function startServer(answer, faults) {
  const canned = { ...faults, empty: { body: {} }, proxy: { status: 502, body: '<h1>Bad gateway</h1>' } };
  const requests = [];
  const stalled = new Set();
  let mode = 'ok';
  let remaining = Infinity;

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
    const { status = 200, headers, body } = current === 'ok' ? await answer(request) : canned[current];
    const html = typeof body === 'string';
    response.writeHead(status, { 'content-type': html ? 'text/html' : 'application/json', ...headers });
    response.end(html ? body : JSON.stringify(body));
  });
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
