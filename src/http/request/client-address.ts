import type { Request } from 'express';
import { parseAddress } from '../../text/address.js';

/** The nearest address that is not a trusted proxy's. Only an address will do, since an entry can never be edited. */
export function clientAddress(req: Request): string | null {
  const chain = req.get('x-forwarded-for');
  if (chain) {
    // Express would not know a trusted proxy that is written with a port or in brackets.
    const hops = chain.split(',').map((hop) => parseAddress(hop) ?? hop);
    req.headers['x-forwarded-for'] = hops.join(',');
  }
  return parseAddress(req.ip) ?? parseAddress(req.socket.remoteAddress) ?? null;
}
