import type { Writable } from 'node:stream';
import type { Request, Response } from 'express';
import multer, { type Options, type StorageEngine } from 'multer';
import { piecesOf } from '../../buffers/pieces.js';
import type { IncomingFile } from '../../documents/transfer/staging.js';
import { clientLeft, VaultError } from '../../errors.js';
import { Exchange } from '../exchange/exchange.js';
import { inviteBody, withDeadline } from '../request/body.js';
import { mainValue, parametersOf } from '../request/parameters.js';
import { CheckedForm } from './checked-form.js';
import { badForm, HOW } from './part.js';

/** More than one read from a socket, or every read would pause and resume each stream on its way. */
const BUFFERED_BYTES = 128 * 1024;
/** A file that is worked on in memory and may be no larger than this has a deadline, like any small body. */
const SMALL_FILE_BYTES = 16 * 1024 * 1024;

export type Take = (file: IncomingFile) => Promise<void>;

/**
 * Streams each file of a multipart request to `take`, and resolves with the text fields once all have been taken.
 * The first failure ends it at once, without waiting for the rest of the body.
 */
export async function readMultipart(req: Request, res: Response, maxFiles: number, take: Take): Promise<object> {
  const form = new CheckedForm({ maxFiles, highWaterMark: BUFFERED_BYTES, ...declaredForm(req) });
  inviteBody(res);

  let parser: Writable | undefined;
  try {
    await Exchange.of(res).wait<void>((resolve, reject) => {
      const options: Options & Record<string, unknown> = {
        storage: engine(form, take, reject),
        defParamCharset: 'utf8',
        highWaterMark: BUFFERED_BYTES,
        fileHwm: BUFFERED_BYTES,
        streamHandler(request: Request, busboy: Writable) {
          parser = busboy;
          request.pipe(form).on('error', reject).pipe(busboy);
        },
      };
      const done = (error?: unknown) => (error ? reject(brokenOff(error)) : resolve());
      withBoundary(req, form.boundary, () => multer(options).any()(req, res, done));
    });
  } catch (error) {
    req.unpipe(form);
    form.destroy();
    parser?.on('error', () => {}).destroy(error as Error);
    throw error;
  }

  if (form.files.length === 0) throw badForm(`The request holds no file. ${HOW}`);
  if (req.files?.length !== form.files.length) throw new Error('Multer did not hand over every file.');
  return { ...req.body };
}

/** For a file that is worked on in memory. */
export async function readOneFile(
  req: Request,
  res: Response,
  limit: number,
): Promise<{ file: Buffer; fields: object }> {
  const pieces: Uint8Array[] = [];
  const reading = readMultipart(req, res, 1, async ({ content }) => {
    let size = 0;
    for await (const piece of content) {
      size += piece.length;
      if (size > limit) throw new VaultError('file_too_large', `This file may have at most ${limit} bytes.`);
      pieces.push(Buffer.from(piece));
    }
  });
  const fields = await (limit <= SMALL_FILE_BYTES ? withDeadline(res, reading) : reading);
  return { file: Buffer.concat(pieces.splice(0)), fields };
}

/**
 * Multer has no option for the boundary: it reads the Content-Type as it starts. What it parses is the checked form, so
 * for that moment the header must describe the checked form. The client's own header is back before any other code runs.
 */
function withBoundary(req: Request, boundary: string, start: () => void): void {
  const declared = req.headers['content-type'];
  req.headers['content-type'] = `multipart/form-data; boundary=${boundary}`;
  try {
    start();
  } finally {
    req.headers['content-type'] = declared;
  }
}

function declaredForm({ headers }: Request): { boundary: string; charset: string | undefined } {
  const type = headers['content-type'] ?? '';
  const hasBody = headers['content-length'] !== undefined || headers['transfer-encoding'] !== undefined;
  if (!hasBody || mainValue(type) !== 'multipart/form-data') throw new VaultError('unsupported_media_type', HOW);
  if ((headers['content-encoding'] ?? 'identity') !== 'identity') {
    throw new VaultError('unsupported_media_type', 'Send the body without a Content-Encoding.');
  }

  const parameters = parametersOf(type);
  const boundary = parameters?.get('boundary');
  if (!boundary) throw badForm(`Boundary not found: the Content-Type must name exactly one. ${HOW}`);
  if (boundary.length > 256) throw badForm('The boundary may have at most 256 characters.');
  return { boundary, charset: parameters?.get('charset') };
}

function engine(form: CheckedForm, take: Take, fail: (error: unknown) => void): StorageEngine {
  return {
    _handleFile(req, { originalname: index, stream }, done) {
      const taking = async () => {
        const file = form.files[Number(index)];
        if (!file) throw new Error('Multer found a file that was not sent.');
        // A host app may listen to the request beside the parser, and keep what it sees.
        const content = piecesOf(stream, { seenByOthers: req.listenerCount('data') > 1 });
        await take({ name: file.name, contentType: file.contentType, content });
      };
      taking().then(
        () => done(null, {}),
        (error) => fail(stream.errored ? brokenOff(stream.errored) : error),
      );
    },
    // Whoever took the files discards them, together.
    _removeFile: (_req, _file, done) => done(null),
  };
}

/** A checked form is well formed, so multer fails only when the request does. */
function brokenOff(cause: unknown): VaultError {
  return cause instanceof VaultError ? cause : clientLeft(cause);
}
