import { z } from 'zod';
import { setWatermark } from '../../documents/controls/switches.js';
import { trace } from '../../documents/controls/watermarks.js';
import { Exchange } from '../exchange/exchange.js';
import { readOneFile } from '../form/multipart.js';
import { validate } from '../request/validate.js';
import { route } from '../routing/route.js';
import { Entry } from './schemas/audit.js';
import { byId, filePart, id } from './schemas/common.js';
import { blankIsAbsent } from './schemas/documents.js';

const TraceFields = z.strictObject({ documentId: blankIsAbsent(id).describe('Lets a scaled copy be read') });

const Trace = z
  .object({
    userId: id.nullable().describe('Null for a download through a link'),
    email: z.string().nullable().describe('As it was at the time of the download'),
    name: z.string().nullable().describe('As it was at the time of the download'),
    linkId: id.nullable(),
    documentId: id.nullable(),
    at: z.iso.datetime(),
    entry: Entry,
  })
  .meta({ id: 'Trace' });

export const watermarkRoutes = [
  route({
    id: 'startWatermarking',
    method: 'put',
    path: '/v1/documents/:id/watermark',
    summary: 'Mark every download of a document',
    access: 'documents:share',
    action: 'document.set_watermark',
    params: byId,
    handle: ({ vault, caller, params }) => setWatermark(vault, caller, params.id, true),
  }),
  route({
    id: 'stopWatermarking',
    method: 'delete',
    path: '/v1/documents/:id/watermark',
    summary: 'Stop marking a document',
    access: 'documents:share',
    action: 'document.set_watermark',
    params: byId,
    handle: ({ vault, caller, params }) => setWatermark(vault, caller, params.id, false),
  }),
  route({
    id: 'traceWatermark',
    method: 'post',
    path: '/v1/watermarks/trace',
    summary: 'Find the download that a file came from',
    access: 'watermarks:trace',
    action: 'watermark.trace',
    consumes: { 'multipart/form-data': z.object({ file: filePart, ...TraceFields.shape }) },
    result: z.object({ match: Trace.nullable(), matches: z.array(Trace) }),
    handle({ vault, caller, req, res }) {
      const { buffers, maxSuspectBytes } = vault.watermarker;
      const client = Exchange.of(res);
      const statedBytes = Number(req.headers['content-length'] ?? maxSuspectBytes);
      return buffers.receiveSuspect({
        client,
        expectedBytes: Math.min(statedBytes, maxSuspectBytes),
        receive: () => readOneFile(req, res, maxSuspectBytes),
        bytesMoved: () => req.socket.bytesRead,
        examine({ file, fields }) {
          const { documentId } = validate(TraceFields, fields, 'form');
          return trace(vault, caller, { file, documentId }, client);
        },
      });
    },
  }),
];
