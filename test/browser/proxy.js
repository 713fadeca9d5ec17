import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { onTestFinished } from 'vitest';
import { makeCertificate } from '../services/support/nginx.js';

/** Ends TLS and takes `prefix` off, for the length of a test. Give `passTo` the vault's address once that is known. */
export async function startTlsProxy(prefix) {
  const { cert, key } = makeCertificate();
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  function passTo(vaultUrl) {
    server.on('request', (req, res) => {
      if (!req.url.startsWith(`${prefix}/`)) return res.writeHead(404).end();
      const onward = request(vaultUrl + req.url.slice(prefix.length), { method: req.method, headers: req.headers });
      onward.on('response', (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers)));
      req.pipe(onward.on('error', () => res.destroy()));
    });
  }
  return { url: `https://127.0.0.1:${server.address().port}${prefix}`, passTo };
}
