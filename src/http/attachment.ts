import contentDisposition from 'content-disposition';
import type { Response } from 'express';
import { VaultError } from '../errors.js';
import { Exchange } from './exchange.js';

/** Only ASCII: a readable fallback, and the true name in `filename*` where the two differ. */
export function attachment(name: string): string {
  const fallback = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\x20-\x7e]|["%/\\]/gu, '_');
  return contentDisposition(name, { fallback: fallback || 'download' });
}

/** Resolves once the socket is done with the bytes, so that the caller may reuse them. */
export function write(res: Response, bytes: Buffer | string, last = false): Promise<void> {
  return Exchange.of(res).wait((resolve, reject) => {
    if (last) return void res.end(bytes, resolve);
    res.write(bytes, (cause) =>
      cause ? reject(new VaultError('client_disconnected', 'The client closed the connection.', { cause })) : resolve(),
    );
  });
}

/** Streams a generated file. The headers wait for the first piece, so that an early failure is still a problem. */
export async function sendGenerated(res: Response, name: string, type: string, pieces: AsyncIterable<string>) {
  res.setHeader('Content-Type', `${type}; charset=utf-8`).setHeader('Content-Disposition', attachment(name));
  for await (const piece of res.req.method === 'HEAD' ? [] : pieces) if (piece) await write(res, piece);
  res.end();
}
