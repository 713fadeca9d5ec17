import type { ServerResponse } from 'node:http';
import express, { type Request, type Response } from 'express';
import { clientLeft, VaultError } from '../../errors.js';
import { decodeText, UnreadableText } from '../../text/decode.js';
import { Exchange } from '../exchange/exchange.js';
import { parametersOf } from './parameters.js';

const MAX_JSON_BYTES = 64 * 1024;
const JSON_DEADLINE_MS = 20_000;
/** Such a password may be stored with U+FFFD in place of its accents, and then the right one does not match. */
const LOGIN_ADVICE =
  'If the password is refused in UTF-8, it was set from a client with this fault: have an admin reset it.';

const holdingBack = new WeakSet<ServerResponse>();

/** Notes a client that sent `Expect: 100-continue`, so that it sends no body until the request has been allowed. */
export function deferContinue(res: ServerResponse): void {
  holdingBack.add(res);
}

export function inviteBody(res: Response): void {
  if (holdingBack.delete(res)) res.writeContinue();
}

/** A request without a body counts as `{}`. */
export async function readJson(req: Request, res: Response): Promise<unknown> {
  if (!req.headers['transfer-encoding'] && !Number(req.headers['content-length'])) return {};
  if (!req.is(['json', '+json'])) {
    throw new VaultError('unsupported_media_type', 'Send JSON, with the header Content-Type: application/json.');
  }
  const charset = declaredCharset(req);
  const body = await withDeadline(res, read(req, res, MAX_JSON_BYTES), JSON_DEADLINE_MS);
  // A host app's own parser may have come first.
  if (!Buffer.isBuffer(body)) return body;

  try {
    return parseJson(decodeText(body, 'The body', charset));
  } catch (error) {
    const isLogin = error instanceof UnreadableText && Exchange.of(res).operation === 'logIn';
    throw isLogin ? new VaultError(error.code, `${error.message} ${LOGIN_ADVICE}`) : error;
  }
}

/** A small body of any type, whole. */
export async function readBytes(req: Request, res: Response, limit: number): Promise<Buffer> {
  const body = await withDeadline(res, read(req, res, limit));
  return Buffer.isBuffer(body) ? body : Buffer.alloc(0);
}

/** Gives all of a small body the idle timeout, or `atMostMs`. A client that drips bytes is never idle. */
export function withDeadline<T>(res: Response, reading: Promise<T>, atMostMs = Number.POSITIVE_INFINITY): Promise<T> {
  const exchange = Exchange.of(res);
  const ms = Math.min(exchange.idleTimeoutMs, atMostMs);
  const deadline = setTimeout(() => {
    if (!res.headersSent) res.setHeader('Connection', 'close');
    exchange.lose(new VaultError('request_timeout', `The whole body must arrive within ${ms / 1000} seconds.`));
  }, ms);
  return reading.finally(() => clearTimeout(deadline));
}

async function read(req: Request, res: Response, limit: number): Promise<unknown> {
  const tooLarge = () => new VaultError('request_too_large', `The body may have at most ${limit} bytes.`);
  if (Number(req.headers['content-length']) > limit) throw tooLarge();
  inviteBody(res);
  const parser = express.raw({ limit, inflate: false, type: () => true });
  await Exchange.of(res).wait<void>((resolve, reject) => {
    parser(req, res, (error?: unknown) => (error ? reject(explain(error)) : resolve()));
    // The parser would read an oversized body to its end before it said so.
    let received = 0;
    if (req.headers['transfer-encoding'] && req.readableFlowing) {
      req.on('data', (piece: Buffer) => {
        received += piece.length;
        if (received > limit) reject(tooLarge());
      });
    }
  });
  return req.body;
}

function explain(error: unknown): VaultError {
  const { status, type } = error as { status?: number; type?: string };
  if (type === 'request.aborted') return clientLeft();
  if (status === 415) return new VaultError('unsupported_media_type', 'Send the body uncompressed, as UTF-8.');
  return new VaultError('invalid_request', 'The body could not be read.');
}

/** A charset that is not known is refused before the body is asked for. */
export function declaredCharset({ headers }: Request): string | undefined {
  const charset = parametersOf(headers['content-type'] ?? '')?.get('charset') || undefined;
  try {
    decodeText(Buffer.alloc(0), 'The Content-Type', charset);
  } catch (error) {
    throw error instanceof UnreadableText ? new VaultError('unsupported_media_type', error.message) : error;
  }
  return charset;
}

function parseJson(text: string): unknown {
  if (text === '') return {};
  if (text.slice(0, 2).includes('\0')) {
    throw new UnreadableText('The body', 'looks like UTF-16 or UTF-32, but does not say so. Use the encoding UTF-8.');
  }
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message quotes the input.
    throw new VaultError('invalid_request', 'The body is not a valid JSON object.');
  }
}
