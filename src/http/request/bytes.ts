import type { Request, Response } from 'express';
import { piecesOf } from '../../buffers/pieces.js';
import { clientLeft } from '../../errors.js';
import { Exchange } from '../exchange/exchange.js';
import { inviteBody } from './body.js';

/** A body that is a file's own bytes. It fails unless the body arrives whole. Each piece is valid until the next. */
export async function* requestBytes(req: Request, res: Response): AsyncGenerator<Buffer> {
  const exchange = Exchange.of(res);
  inviteBody(res);
  // A host app may listen to the request too, and keep what it sees.
  const pieces = piecesOf(req, { seenByOthers: req.listenerCount('data') > 0 });
  for (;;) {
    const { done, value } = await exchange.wait<IteratorResult<Buffer>>((resolve, reject) => {
      pieces.next().then(resolve, (cause) => reject(clientLeft(cause)));
    });
    if (done) return;
    yield value;
  }
}

/** Undefined for a body in chunks. */
export function declaredSize({ headers }: Request): number | undefined {
  return headers['transfer-encoding'] ? undefined : Number(headers['content-length'] ?? 0);
}
