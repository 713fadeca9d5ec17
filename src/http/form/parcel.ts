import type { Request, Response } from 'express';
import { z } from 'zod';
import type { Parcel } from '../../tree/drops/deliver.js';
import { basicPassword } from '../request/basic.js';
import { declaredSize } from '../request/bytes.js';
import { validate } from '../request/validate.js';
import { text } from '../v1/schemas/common.js';
import { readUploadForm } from './upload-form.js';

export const ParcelFields = z.strictObject({
  password: z.string().optional().describe('In place of HTTP Basic. It must come before the files'),
  note: text(2000, 0).optional().describe("Stored in each file's metadata"),
});

/** The form that is sent to a drop link, from its page or from a program. */
export function parcelOf(req: Request, res: Response): Parcel {
  return {
    maxBytes: declaredSize(req) ?? Number.POSITIVE_INFINITY,
    password() {
      // The parser adds each field to the body as it arrives.
      const field: unknown = req.body?.password;
      return typeof field === 'string' ? Buffer.from(field) : basicPassword(req);
    },
    async receive(add) {
      const fields = await readUploadForm(req, res, add);
      return validate(ParcelFields, fields, 'form').note;
    },
  };
}
