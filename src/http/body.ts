import type { ServerResponse } from 'node:http';
import express, { type Request, type RequestHandler, type Response } from 'express';
import { VaultError } from '../errors.js';
import { Exchange } from './exchange.js';

const MAX_JSON_BYTES = 64 * 1024;

const parseJson = express.json({ limit: MAX_JSON_BYTES, inflate: false, type: () => true });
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
  return read(req, res, parseJson, MAX_JSON_BYTES);
}

/** A small body of any type, whole. */
export async function readBytes(req: Request, res: Response, limit: number): Promise<Buffer> {
  const body = await read(req, res, express.raw({ limit, inflate: false, type: () => true }), limit);
  return Buffer.isBuffer(body) ? body : Buffer.alloc(0);
}

async function read(req: Request, res: Response, parser: RequestHandler, limit: number): Promise<unknown> {
  const tooLarge = () => new VaultError('request_too_large', `The body may have at most ${limit} bytes.`);
  if (Number(req.headers['content-length']) > limit) throw tooLarge();
  inviteBody(res);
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
  if (type === 'request.aborted') return new VaultError('client_disconnected', 'The client closed the connection.');
  if (status === 415) return new VaultError('unsupported_media_type', 'Send the body uncompressed, as UTF-8.');
  return new VaultError('invalid_request', 'The body is not a valid JSON object.');
}
