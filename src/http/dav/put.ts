import type { Request, Response } from 'express';
import { hasCode, VaultError } from '../../errors.js';
import { noteLook } from '../../tree/drive/look.js';
import { makeFolderAt, writeAt } from '../../tree/drive/write.js';
import { Exchange } from '../exchange/exchange.js';
import { declaredSize, requestBytes } from '../request/bytes.js';
import { mainValue } from '../request/parameters.js';
import { mediaType } from '../v1/schemas/documents.js';
import { assertConditions, etagFor, versionTested } from './conditions.js';
import { timeIn } from './times.js';
import type { Visit } from './visit.js';

/** What curl and some libraries claim of any body. */
const MEANINGLESS_TYPE = 'application/x-www-form-urlencoded';

export async function put(visit: Visit): Promise<void> {
  const { vault, caller, req, res, spot } = visit;
  if (spot.item?.kind === 'folder') throw taken(res, 'A folder has this name.');
  if (req.get('Content-Range')) throw new VaultError('invalid_request', 'Send the whole file, without Content-Range.');
  if ((req.get('Content-Encoding') ?? 'identity') !== 'identity') {
    throw new VaultError('unsupported_media_type', 'Send the file uncompressed.');
  }
  const size = declaredSize(req) ?? expectedSize(req);
  const modifiedAt = modificationTime(req);
  const type = mainValue(req.get('Content-Type') ?? '');
  const contentType = type === MEANINGLESS_TYPE ? undefined : mediaType.safeParse(type).data;
  await assertConditions(visit);

  const bytes = () => exactly(size, requestBytes(req, res));
  const expectedVersion = versionTested(visit);
  const document = await writeAt(vault, caller, spot, { size, contentType, modifiedAt, expectedVersion, bytes });
  if (modifiedAt) res.setHeader('X-OC-Mtime', 'accepted');
  if (!document.watermark) res.setHeader('ETag', etagFor(document));
  res.setHeader('CryptGuard-Document-Id', document.id);
  res.status(spot.item ? 204 : 201).end();
}

export async function mkcol(visit: Visit): Promise<void> {
  const { vault, caller, req, res, spot } = visit;
  if (declaredSize(req) !== 0) throw new VaultError('unsupported_media_type', 'Send MKCOL without a body.');
  if (spot.item) {
    // rclone asks this before every upload. It is no failure, but it does tell that the item is there.
    await noteLook(vault, caller, { item: spot.item, document: undefined });
    Exchange.of(res).logged = true;
    throw taken(res, 'The name is taken.');
  }
  await assertConditions(visit);
  await makeFolderAt(vault, caller, spot).catch((error) => {
    throw hasCode(error, 'already_exists') ? taken(res, error.message) : error;
  });
  res.status(201).end();
}

function taken(res: Response, message: string): VaultError {
  res.setHeader('Allow', 'OPTIONS, GET, HEAD, DELETE, PROPFIND, PROPPATCH, COPY, MOVE, LOCK, UNLOCK');
  return new VaultError('method_not_allowed', message);
}

/** Finder sends a file in chunks, and its length in a header of its own. */
function expectedSize(req: Request): number | undefined {
  const length = req.get('X-Expected-Entity-Length');
  if (length === undefined) return undefined;
  if (/^\d{1,15}$/.test(length)) return Number(length);
  throw new VaultError('invalid_request', 'X-Expected-Entity-Length must be a whole number of bytes.');
}

function modificationTime(req: Request): Date | undefined {
  const header = req.get('X-OC-Mtime');
  if (header === undefined) return undefined;
  const time = timeIn(header);
  if (!time) throw new VaultError('invalid_request', 'X-OC-Mtime must be the seconds since 1970.');
  return time;
}

/** A proxy can end a chunked body tidily although its client was cut off. Then only the length shows it. */
async function* exactly(size: number | undefined, pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let received = 0;
  for await (const piece of pieces) {
    received += piece.length;
    if (size !== undefined && received > size) break;
    yield piece;
  }
  if (size !== undefined && received !== size) {
    throw new VaultError(
      'invalid_request',
      `Nothing was stored: the body does not have the ${size} bytes that were announced.`,
    );
  }
}
