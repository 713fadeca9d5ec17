import { z } from 'zod';
import { listEarlierDescriptions } from '../../documents/controls/earlier-descriptions.js';
import { placeHold, releaseHold, retain, setExpiry } from '../../documents/controls/switches.js';
import { route } from '../routing/route.js';
import { byId, futureInstant, id, pageOf, pageQuery, time } from './schemas/common.js';

const EarlierDescription = z.object({
  name: z.string(),
  contentType: z.string(),
  metadata: z.record(z.string(), z.unknown()),
  replacedBy: id,
  replacedAt: time,
});

export const controlRoutes = [
  route({
    id: 'placeHold',
    method: 'put',
    path: '/v1/documents/:id/hold',
    summary: 'Place a legal hold',
    description: 'Nobody can delete the document until the hold is released.',
    access: 'documents:hold',
    action: 'document.hold',
    params: byId,
    handle: ({ vault, caller, params }) => placeHold(vault, caller, params.id),
  }),
  route({
    id: 'releaseHold',
    method: 'delete',
    path: '/v1/documents/:id/hold',
    summary: 'Release a legal hold',
    description:
      'An expiry is put off until at least a day later. The header `CryptGuard-Erases-At` then gives its time.',
    access: 'documents:hold',
    action: 'document.release',
    params: byId,
    async handle({ vault, caller, params, res }) {
      const erasesAt = await releaseHold(vault, caller, params.id);
      if (erasesAt) res.setHeader('CryptGuard-Erases-At', erasesAt.toISOString());
    },
  }),
  route({
    id: 'retainDocument',
    method: 'put',
    path: '/v1/documents/:id/retention',
    summary: 'Retain a document until a time',
    description: 'Nobody can delete the document before then. Retention can be extended, never shortened.',
    access: 'documents:hold',
    action: 'document.retain',
    params: byId,
    body: z.strictObject({ retainUntil: futureInstant }),
    handle: ({ vault, caller, params, body }) => retain(vault, caller, params.id, body.retainUntil),
  }),
  route({
    id: 'listEarlierDescriptions',
    method: 'get',
    path: '/v1/documents/:id/descriptions',
    summary: 'List the names, types and metadata that were replaced under a hold or retention, oldest first',
    access: 'documents:read',
    action: 'document.view',
    logsRead: true,
    params: byId,
    query: pageQuery,
    result: pageOf(EarlierDescription),
    handle: ({ vault, caller, params, query }) => listEarlierDescriptions(vault, caller, params.id, query),
  }),
  route({
    id: 'setExpiry',
    method: 'put',
    path: '/v1/documents/:id/expiry',
    summary: 'Have a document erased at a time',
    description: 'An expiry waits for any hold or retention to end.',
    access: 'documents:delete',
    action: 'document.set_expiry',
    params: byId,
    body: z.strictObject({ expiresAt: futureInstant }),
    handle: ({ vault, caller, params, body }) => setExpiry(vault, caller, params.id, body.expiresAt),
  }),
  route({
    id: 'clearExpiry',
    method: 'delete',
    path: '/v1/documents/:id/expiry',
    summary: 'Remove an expiry',
    access: 'documents:delete',
    action: 'document.set_expiry',
    params: byId,
    handle: ({ vault, caller, params }) => setExpiry(vault, caller, params.id, null),
  }),
];
