import { z } from 'zod';
import { MAX_IMPORT_BYTES, MAX_IMPORT_ROWS } from '../../access/import/file.js';
import { importUsers } from '../../access/import/users.js';
import { readOneFile } from '../form/multipart.js';
import { readBytes } from '../request/body.js';
import { validate } from '../request/validate.js';
import { route } from '../routing/route.js';
import { filePart, id } from './schemas/common.js';

const ImportedUser = z.object({
  row: z.int(),
  id: id.nullable().describe('Null in a dry run'),
  email: z.string(),
  name: z.string().nullable(),
  role: z.string(),
  departments: z.array(z.string()),
  password: z.string().nullable().describe('Made where the file gave none, and shown only here'),
});

export const userImportRoutes = [
  route({
    id: 'importUsers',
    method: 'post',
    path: '/v1/users/import',
    summary: 'Add all the users in a CSV file, or none',
    description: `Columns: email, role, and optionally name, departments, password, quotaBytes. At most ${MAX_IMPORT_ROWS} users.`,
    access: 'users:manage',
    action: 'user.import',
    query: z.strictObject({ dryRun: z.stringbool().default(false).describe('Only check the file') }),
    consumes: { 'text/csv': z.string(), 'multipart/form-data': z.object({ file: filePart }) },
    result: z.object({
      dryRun: z.boolean(),
      users: z.array(ImportedUser),
      notices: z.array(z.string()).describe('What was ignored or assumed, such as an unknown column'),
    }),
    async handle({ vault, caller, query: { dryRun }, req, res }) {
      const isForm = req.is('multipart/form-data');
      const { file, fields } = isForm
        ? await readOneFile(req, res, MAX_IMPORT_BYTES)
        : { file: await readBytes(req, res, MAX_IMPORT_BYTES), fields: {} };
      // A dryRun sent as a field must not be passed over.
      validate(z.strictObject({}), fields, 'form');
      const charset = isForm ? undefined : /;\s*charset="?([^";\s]+)/i.exec(req.get('Content-Type') ?? '')?.[1];
      return { dryRun, ...(await importUsers(vault, caller, { bytes: file, charset }, dryRun)) };
    },
  }),
];
