import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { pipeline } from 'node:stream';

/**
 * Stands between a client and a test server, to count requests and inject faults.
 * `proxy.intercept(request, response, forward)` decides the fate of each request; `forward` can pass either body
 * through an async generator, let `answered` edit the answer's headers, or lose the answer once the server has given it.
 */
export async function startProxy(endpoint) {
  const sockets = new Set();
  const proxy = {
    requests: [],
    intercept: (_request, _response, forward) => forward(),
    openConnections: () => sockets.size,
    dropConnections: () => server.closeAllConnections(),
    close: () => {
      server.close();
      server.closeAllConnections();
    },
  };

  const server = createServer((request, response) => {
    const { method, url: path, headers } = request;
    proxy.requests.push({ method, path, headers });
    proxy.intercept(request, response, ({ upward = unchanged, downward = unchanged, answered, loseAnswer } = {}) => {
      const upstream = httpRequest(endpoint, { method, path: request.url, headers }, (answer) => {
        if (loseAnswer) return answer.resume().on('end', () => response.destroy());
        answered?.(answer.headers);
        response.writeHead(answer.statusCode, answer.headers).flushHeaders();
        pipeline(answer, downward, response, () => {});
      });
      upstream.on('error', () => response.destroy());
      pipeline(request, upward, upstream, () => {});
    });
  });
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.endpoint = `http://127.0.0.1:${server.address().port}`;
  return proxy;
}

/** For `upward` or `downward`: flips one bit of the first byte. */
export async function* flipBit(chunks) {
  let isFirst = true;
  for await (const chunk of chunks) {
    const copy = Buffer.from(chunk);
    if (isFirst) copy[0] ^= 1;
    isFirst = false;
    yield copy;
  }
}

async function* unchanged(chunks) {
  yield* chunks;
}
