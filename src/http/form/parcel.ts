import type { Request, Response } from 'express';
import { z } from 'zod';
import type { Parcel } from '../../tree/drops/deliver.js';
import { basicPassword } from '../basic.js';
import { text } from '../v1/schemas/common.js';
import { MAX_FILES } from '../v1/schemas/documents.js';
import { validate } from '../validate.js';
import { readMultipart } from './multipart.js';

export const ParcelFields = z.strictObject({
  password: z.string().optional().describe('In place of HTTP Basic. It must come before the files'),
  note: text(2000, 0).optional().describe("Stored in each file's metadata"),
});

/** The form that is sent to a drop link, from its page or from a program. */
export function parcelOf(req: Request, res: Response): Parcel {
  return {
    maxBytes: Number(req.headers['content-length'] ?? Number.POSITIVE_INFINITY),
    password() {
      // The parser adds each field to the body as it arrives.
      const field: unknown = req.body?.password;
      return typeof field === 'string' ? Buffer.from(field) : basicPassword(req);
    },
    receive: async (add) => validate(ParcelFields, await readMultipart(req, res, MAX_FILES, add), 'form').note,
  };
}
