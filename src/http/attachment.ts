import contentDisposition from 'content-disposition';
import type { Response } from 'express';
import { clientLeft } from '../errors.js';
import { Exchange } from './exchange.js';
import { shortened } from './short-name.js';

/** By default nginx has 4 KiB for all the headers of an answer. The vault's others take up to 1,200 bytes. */
const MAX_HEADER_BYTES = 2800;
const SHORT_FALLBACK_BYTES = 60;

/** Only ASCII: a readable fallback, and the true name in `filename*` where the two differ. */
export function attachment(name: string): string {
  const fallback = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\x20-\x7e]|["%/\\]/gu, '_');
  const whole = contentDisposition(name, { fallback: fallback || 'download' });
  if (whole.length <= MAX_HEADER_BYTES) return whole;

  // Few clients read the fallback, so it gives way first.
  const options = { fallback: shortened(fallback, ({ length }) => length <= SHORT_FALLBACK_BYTES) || 'download' };
  const fits = (candidate: string) => contentDisposition(candidate, options).length <= MAX_HEADER_BYTES;
  return contentDisposition(shortened(name, fits), options);
}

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
