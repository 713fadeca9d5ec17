import type { Request } from 'express';
import type { Settings } from '../../config/settings.js';

/** The address at which others reach `path`, behind a proxy or under a prefix too. */
export function publicUrl({ http }: Settings, req: Request, path: string): string {
  return (http.publicUrl ?? `${req.protocol}://${req.host}${req.baseUrl}`) + path;
}
