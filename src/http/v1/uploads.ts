import { z } from 'zod';
import type { Upload as State } from '../../documents/resumable/state.js';
import { getUpload, listUploads } from '../../documents/resumable/uploads.js';
import { route } from '../routing/route.js';
import { parseMetadata } from '../tus/metadata.js';
import { byId, id, pageOf, time } from './schemas/common.js';
import { Document } from './schemas/documents.js';

// What tus itself has no request for.

const Upload = z
  .object({
    id,
    name: z.string().nullable().describe('Null once it has finished'),
    length: z.int(),
    offset: z.int(),
    expiresAt: time,
    document: Document.omit({ name: true, contentType: true, metadata: true }).nullable().describe('As it was made'),
  })
  .meta({ id: 'Upload' });

function view({ id, length, offset, expiresAtMs, declaration = '', document }: State) {
  const name = parseMetadata(declaration).filename ?? null;
  return { id, name, length, offset, expiresAt: new Date(expiresAtMs), document: document ?? null };
}

export const uploadRoutes = [
  route({
    id: 'listUploads',
    method: 'get',
    path: '/v1/uploads',
    summary: 'List your unfinished resumable uploads',
    description: 'They are made and continued with tus 1.0.0 at this same path.',
    access: 'documents:upload',
    action: 'upload.view',
    logsRead: true,
    result: pageOf(Upload),
    handle: async ({ vault, caller }) => ({ items: (await listUploads(vault, caller)).map(view), nextCursor: null }),
  }),
  route({
    id: 'getUpload',
    method: 'get',
    path: '/v1/uploads/:id',
    summary: 'Read a resumable upload, with its receipt once it has finished',
    access: 'documents:upload',
    action: 'upload.view',
    logsRead: true,
    params: byId,
    result: Upload,
    handle: async ({ vault, caller, params }) => view(await getUpload(vault, caller, params.id)),
  }),
];
