import { isUtf8 } from 'node:buffer';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { MAX_REQUEST_BYTES } from '../crypto/attestation/witness-request.js';
import { hasCode } from '../errors.js';
import type { Logger } from '../telemetry/logger.js';
import { type Answer, type Cosigner, refusal } from './cosigner.js';

export interface RunningWitness {
  url: string;
  close(): Promise<void>;
}

const LIMITS = { requestTimeout: 10_000, headersTimeout: 10_000, connectionsCheckingInterval: 1000 };
const MAX_CONNECTIONS = 256;
const TOO_LARGE = refusal(413, `The request is larger than ${MAX_REQUEST_BYTES} bytes.`);

export async function listen(cosigner: Cosigner, host: string, port: number, logger: Logger): Promise<RunningWitness> {
  const server = createServer(LIMITS, async (request, response) => {
    const { status, body, type } = await answer(cosigner, request).catch((error): Answer => {
      if (hasCode(error, 'busy')) return refusal(503, error.message);
      if (request.complete) logger.error({ error }, 'A request failed, and nothing was cosigned');
      return refusal(500, 'The witness failed.');
    });
    response.setHeader('content-type', type ?? 'text/plain; charset=utf-8');
    if (status === 405) response.setHeader('allow', 'POST');
    if (!request.complete) response.setHeader('connection', 'close');
    response.writeHead(status).end(body);
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), 'listening');

  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close();
      server.closeAllConnections();
      await cosigner.idle();
    },
  };
}

async function answer(cosigner: Cosigner, request: IncomingMessage): Promise<Answer> {
  if (request.url !== '/add-checkpoint') return refusal(404, 'A witness serves only POST /add-checkpoint.');
  if (request.method !== 'POST') return refusal(405, 'Use POST.');
  if (Number(request.headers['content-length']) > MAX_REQUEST_BYTES) return TOO_LARGE;

  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of request.iterator({ destroyOnReturn: false })) {
    size += piece.length;
    if (size > MAX_REQUEST_BYTES) return TOO_LARGE;
    pieces.push(piece);
  }
  const body = Buffer.concat(pieces);
  return isUtf8(body) ? cosigner.addCheckpoint(body.toString()) : refusal(400, 'The request is not valid UTF-8.');
}
