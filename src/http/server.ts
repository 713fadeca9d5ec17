import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { Express } from 'express';
import { prometheusContentType } from 'prom-client';
import type { HttpSettings } from '../config/http.js';
import { systemCode, VaultError } from '../errors.js';
import { deferContinue } from './request/body.js';

export interface Listener {
  url: string;
  /** Takes no new connections. */
  stop(): void;
  /** Ends the connections that are left. */
  close(): void;
}

/** A single sign-on token lists its bearer's groups, and 300 of them pass Node's default of 16 KiB. */
const MAX_HEADER_BYTES = 64 * 1024;

export function serveApi(app: Express, settings: HttpSettings): Promise<Listener> {
  // An upload may take any time, so only its headers have a deadline. The keep-alive outlasts a load balancer's.
  const timeouts = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: 65_000 };
  const options = { ...timeouts, ...messageClasses(app), highWaterMark: 128 * 1024, maxHeaderSize: MAX_HEADER_BYTES };
  const server = settings.tls
    ? https.createServer({ ...options, ...settings.tls, minVersion: 'TLSv1.2' }, app)
    : http.createServer(options, app);
  server.setTimeout(settings.idleTimeoutMs).on('checkContinue', (req, res) => {
    deferContinue(res);
    app(req, res);
  });
  return listen(server, settings, 'CRYPTGUARD');
}

/** Express would otherwise swap the prototype of every request and response, which slows all code that touches them. */
function messageClasses(app: Express) {
  class IncomingMessage extends http.IncomingMessage {}
  class ServerResponse extends http.ServerResponse {}
  app.request = Object.setPrototypeOf(IncomingMessage.prototype, app.request);
  app.response = Object.setPrototypeOf(ServerResponse.prototype, app.response);
  return { IncomingMessage, ServerResponse } as http.ServerOptions;
}

/** A port of its own, so that metrics are never reachable through the public one. */
export function serveMetrics(read: () => Promise<string>, address: { host: string; port: number }): Promise<Listener> {
  const server = http.createServer((req, res) => {
    if (req.url?.split('?')[0] !== '/metrics') return void res.writeHead(404).end();
    read().then(
      (text) => res.writeHead(200, { 'Content-Type': prometheusContentType }).end(text),
      () => res.writeHead(500).end(),
    );
  });
  return listen(server, address, 'CRYPTGUARD_METRICS');
}

/** Turns port 0 into a port that is free just now. */
export async function choosePort({ host, port }: HttpSettings): Promise<number> {
  if (port !== 0) return port;
  const server = http.createServer();
  await listen(server, { host, port }, 'CRYPTGUARD');
  const chosen = (server.address() as AddressInfo).port;
  await once(server.close(), 'close');
  return chosen;
}

async function listen(server: http.Server, { host, port }: { host: string; port: number }, prefix: string) {
  await once(server.listen({ host, port, backlog: 4096 }), 'listening').catch((error) => {
    const code = systemCode(error);
    const isPortsFault = code === 'EADDRINUSE' || code === 'EACCES';
    const fix = isPortsFault ? `Set ${prefix}_PORT to a free port.` : `Set ${prefix}_HOST to a local address.`;
    throw new VaultError('invalid_setting', `Cannot listen on ${host}:${port} (${code}). ${fix}`);
  });
  const scheme = server instanceof https.Server ? 'https' : 'http';
  return {
    url: `${scheme}://${hostInUrl(host)}:${(server.address() as AddressInfo).port}`,
    stop: () => void server.close(),
    close: () => server.closeAllConnections(),
  };
}

/** An address that means "all interfaces" cannot be connected to, so loopback stands in for it. */
function hostInUrl(host: string): string {
  if (host === '0.0.0.0' || host === '::') return '127.0.0.1';
  return isIPv6(host) ? `[${host}]` : host;
}
