import type { Request, Response } from 'express';
import { z } from 'zod';
import { validate } from '../request/validate.js';
import { fileName, MAX_FILES, mediaType } from '../v1/schemas/documents.js';
import { readMultipart, type Take } from './multipart.js';

const FileHeaders = z.object({ filename: fileName, contentType: mediaType });

/** Reads a form whose files are to become documents, from an account or through a drop link. Resolves with its fields. */
export function readUploadForm(req: Request, res: Response, add: Take): Promise<object> {
  return readMultipart(req, res, MAX_FILES, (file) => {
    validate(FileHeaders, { filename: file.name, contentType: file.contentType }, 'form');
    return add(file);
  });
}
