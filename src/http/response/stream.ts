import type { Response } from 'express';
import { clientLeft } from '../../errors.js';
import { Exchange } from '../exchange/exchange.js';
import { attachment } from './attachment.js';

/** Resolves once the socket is done with the bytes, so that the caller may reuse them. */
export function write(res: Response, bytes: Buffer | string, last = false): Promise<void> {
  return Exchange.of(res).wait((resolve, reject) => {
    if (last) return void res.end(bytes, resolve);
    res.write(bytes, (cause) => (cause ? reject(clientLeft(cause)) : resolve()));
  });
}

/** Streams a generated file. The headers wait for the first piece, so that an early failure is still a problem. */
export async function sendGenerated(res: Response, name: string, type: string, pieces: AsyncIterable<string | Buffer>) {
  const isText = type !== 'application/zip';
  res
    .setHeader('Content-Type', isText ? `${type}; charset=utf-8` : type)
    .setHeader('Content-Disposition', attachment(name));
  if (res.req.method !== 'HEAD') {
    for await (const piece of pieces) {
      if (piece) await write(res, piece);
    }
  }
  res.end();
}
