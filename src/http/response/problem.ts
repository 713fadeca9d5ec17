import { STATUS_CODES } from 'node:http';
import type { Response } from 'express';
import { VaultError } from '../../errors.js';
import { Exchange } from '../exchange/exchange.js';

/** How long an unwanted body is still read and dropped, for clients that read no answer until they have sent it all. */
const LINGER_MS = 30_000;

/** Only our own messages reach a client: a library's may quote the input. */
export function toVaultError(error: unknown): VaultError {
  if (error instanceof VaultError) return error;
  if (error instanceof URIError) return new VaultError('invalid_request', 'The path has a malformed percent-encoding.');
  return new VaultError('internal_error', 'The request failed unexpectedly. The log has more.', { cause: error });
}

export function sendJson(res: Response, status: number, value: unknown, type = 'application/json'): void {
  const text = JSON.stringify(value);
  res.writeHead(status, { 'Content-Type': `${type}; charset=utf-8`, 'Content-Length': Buffer.byteLength(text) });
  res.end(text);
}

/** Answers with an RFC 9457 problem. Once an answer has begun it breaks the connection, so that it cannot look whole. */
export function sendProblem(res: Response, error: VaultError): void {
  const exchange = Exchange.of(res);
  exchange.code ??= error.code;
  if (res.headersSent) {
    if (!res.writableEnded) res.destroy();
    return;
  }

  const { status, retryAfterSeconds = status === 503 ? 5 : undefined } = error;
  res.removeHeader('Content-Disposition');
  if (retryAfterSeconds) res.setHeader('Retry-After', retryAfterSeconds);
  if (exchange.showFailure) exchange.showFailure(res, error);
  else sendDocument(res, error);

  const { req } = res;
  if (req.complete) return;
  req.resume();
  const linger = setTimeout(() => req.complete || req.socket.destroy(), LINGER_MS).unref();
  req.once('end', () => clearTimeout(linger));
}

function sendDocument(res: Response, { status, code, message: detail, members }: VaultError): void {
  if (status === 401) {
    const basic = code === 'link_password_required';
    res.setHeader('WWW-Authenticate', basic ? 'Basic realm="CryptGuard link", charset="UTF-8"' : 'Bearer');
  }
  const { requestId } = Exchange.of(res).actor;
  const problem = { type: 'about:blank', title: STATUS_CODES[status], status, code, detail, requestId, ...members };
  sendJson(res, status, problem, 'application/problem+json');
}
