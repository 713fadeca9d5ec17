import type { Request } from 'express';
import type { HttpSettings } from '../../config/http.js';
import { VaultError } from '../../errors.js';

/** The vault as a browser sees it. */
export interface PublicAddress {
  origin: string;
  /** Empty, or a path without a closing slash. */
  prefix: string;
  isHttps: boolean;
}

export function publicAddress({ publicUrl }: HttpSettings, req: Request): PublicAddress {
  const url = URL.parse(publicUrl ?? `${req.protocol}://${req.host}${req.baseUrl}`);
  if (!url) throw new VaultError('invalid_request', 'The Host header is malformed.');
  return { origin: url.origin, prefix: url.pathname.replace(/\/$/, ''), isHttps: url.protocol === 'https:' };
}
