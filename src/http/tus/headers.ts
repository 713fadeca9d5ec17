import type { Request, RequestHandler, Response } from 'express';
import type { Upload } from '../../documents/resumable/state.js';
import { VaultError } from '../../errors.js';
import { mainValue } from '../request/parameters.js';

// The headers of tus 1.0.0, apart from Upload-Metadata.

export const TUS_PATH = '/v1/uploads';
export const TUS_VERSION = '1.0.0';
export const BYTES_TYPE = 'application/offset+octet-stream';

/** Comes before the routes, so that a refusal names the version too. */
export const speakTus: RequestHandler = (req, res, next) => {
  res.setHeader('Tus-Resumable', TUS_VERSION);
  // For clients that cannot send these methods.
  const meant = req.get('X-HTTP-Method-Override')?.toUpperCase();
  if (req.method === 'POST' && meant && ['HEAD', 'PATCH', 'DELETE'].includes(meant)) req.method = meant;
  next();
};

export function assertVersion(req: Request, res: Response): void {
  if (req.get('Tus-Resumable') === TUS_VERSION) return;
  res.setHeader('Tus-Version', TUS_VERSION);
  throw new VaultError('precondition_failed', `Send the header Tus-Resumable: ${TUS_VERSION}.`);
}

export function numberIn(req: Request, name: 'Upload-Length' | 'Upload-Offset'): number {
  const value = req.get(name) ?? '';
  if (!/^\d+$/.test(value)) {
    throw new VaultError('invalid_request', `Send the header ${name} with a whole number of bytes.`);
  }
  return Number(value);
}

export function hasBytes({ headers }: Request): boolean {
  return mainValue(headers['content-type'] ?? '') === BYTES_TYPE;
}

export function assertBytes(req: Request): void {
  if (hasBytes(req) && (req.headers['content-encoding'] ?? 'identity') === 'identity') return;
  throw new VaultError('unsupported_media_type', `Send the bytes uncompressed, with Content-Type: ${BYTES_TYPE}.`);
}

export function setProgress(res: Response, { offset, expiresAtMs, document }: Upload): void {
  res.setHeader('Upload-Offset', offset);
  if (document) res.setHeader('CryptGuard-Document-Id', document.id);
  else res.setHeader('Upload-Expires', new Date(expiresAtMs).toUTCString());
}
