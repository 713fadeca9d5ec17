import { EventEmitter } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import type { Request, Response } from 'express';
import multer, { MulterError, type Options, type StorageEngine } from 'multer';
import { piecesOf } from '../buffers/pieces.js';
import type { IncomingFile } from '../documents/staging.js';
import { VaultError } from '../errors.js';
import { inviteBody } from './body.js';
import { Exchange } from './exchange.js';

const MAX_FIELDS = 200;
export const MAX_FIELD_BYTES = 16 * 1024;

/** More than one read from a socket, or every read would pause and resume three streams. */
const BUFFERED_BYTES = 128 * 1024;
const FILE_FIELDS = ['file', 'file[]', 'files', 'files[]'];
const HOW = 'Send multipart/form-data with each file in a part named "file", as curl -F file=@PATH does.';

type Take = (file: IncomingFile) => Promise<void>;

/**
 * Streams each file of a multipart request to `take`, and resolves with the text fields once all have been taken.
 * The first failure ends it at once, without waiting for the rest of the body.
 */
export async function readMultipart(req: Request, res: Response, maxFiles: number, take: Take): Promise<object> {
  if (!req.is('multipart/form-data')) throw new VaultError('unsupported_media_type', HOW);
  if ((req.headers['content-encoding'] ?? 'identity') !== 'identity') {
    throw new VaultError('unsupported_media_type', 'Send the body without a Content-Encoding.');
  }
  inviteBody(res);

  // Multer reads a refused request to its end before it reports. So it sees only headers, and we feed its parser.
  const form = Object.assign(new EventEmitter(), {
    headers: req.headers,
    body: {},
    files: [],
    unpipe() {},
    resume() {},
  });
  let parser: Writable | undefined;
  try {
    await Exchange.of(res).wait<void>((resolve, reject) => {
      const options: Options & Record<string, unknown> = {
        storage: engine(req, take, reject),
        defParamCharset: 'utf8',
        highWaterMark: BUFFERED_BYTES,
        fileHwm: BUFFERED_BYTES,
        limits: { files: maxFiles, fields: MAX_FIELDS, fieldSize: MAX_FIELD_BYTES, ...FIELD_NAME_LIMITS },
        streamHandler(_form: unknown, busboy: Writable) {
          parser = busboy.on('file', refuseNameless(reject));
          req.pipe(parser);
        },
      };
      multer(options).any()(form as unknown as Request, res, (error?: unknown) =>
        error ? reject(malformed(error, maxFiles)) : resolve(),
      );
    });
  } catch (error) {
    req.unpipe();
    parser?.on('error', () => {}).destroy(error as Error);
    throw error;
  }
  if (form.files.length === 0) throw new VaultError('invalid_multipart', `The request holds no file. ${HOW}`);
  return { ...form.body };
}

/** For a file that is worked on in memory. */
export async function readOneFile(
  req: Request,
  res: Response,
  limit: number,
): Promise<{ file: Buffer; fields: object }> {
  const pieces: Uint8Array[] = [];
  const fields = await readMultipart(req, res, 1, async ({ content }) => {
    let size = 0;
    for await (const piece of content) {
      size += piece.length;
      if (size > limit) throw new VaultError('file_too_large', `This file may have at most ${limit} bytes.`);
      pieces.push(Buffer.from(piece));
    }
  });
  return { file: Buffer.concat(pieces.splice(0)), fields };
}

const FIELD_NAME_LIMITS = { fieldNameSize: 100, fieldNestingDepth: 1, fieldArrayIndexLimit: MAX_FIELDS };

function engine(req: Request, take: Take, fail: (error: unknown) => void): StorageEngine {
  return {
    _handleFile(_form, { fieldname, originalname: name, mimetype: contentType, stream }, done) {
      const taking = async () => {
        if (!FILE_FIELDS.includes(fieldname)) {
          throw new VaultError('invalid_multipart', `A file came under another field name. ${HOW}`);
        }
        // A host app may listen to the request beside the parser, and keep what it sees.
        await take({ name, contentType, content: piecesOf(stream, { seenByOthers: req.listenerCount('data') > 1 }) });
      };
      taking().then(
        () => done(null, {}),
        (error) => fail(stream.errored ? malformed(stream.errored) : error),
      );
    },
    // Whoever took the files discards them, together.
    _removeFile: (_form, _file, done) => done(null),
  };
}

/** Multer drops a file without a name in silence. Only the empty part of an unused form control may go that way. */
function refuseNameless(fail: (error: unknown) => void) {
  return (_field: string, stream: Readable, { filename }: { filename?: string }) => {
    if (!filename) stream.once('data', () => fail(new VaultError('invalid_multipart', `A file has no name. ${HOW}`)));
  };
}

function malformed(error: unknown, maxFiles?: number): VaultError {
  if (error instanceof VaultError) return error;
  const limit: string | undefined = {
    LIMIT_FILE_COUNT: `A request may hold at most ${maxFiles} file${maxFiles === 1 ? '' : 's'}.`,
    LIMIT_FIELD_COUNT: `A request may hold at most ${MAX_FIELDS} fields.`,
    LIMIT_FIELD_VALUE: `A field may have at most ${MAX_FIELD_BYTES} bytes. ${HOW}`,
  }[error instanceof MulterError ? (error.code as string) : ''];
  if (limit) return new VaultError('request_too_large', limit);

  // Multer's and busboy's own messages are fixed text. Anything else might quote the input.
  const { message } = error as Error;
  const known = error instanceof MulterError || /^(Unexpected end of|Malformed|Multipart:) [\w -]+$/.test(message);
  return new VaultError('invalid_multipart', `The multipart body is malformed${known ? `: ${message}` : ''}. ${HOW}`);
}
