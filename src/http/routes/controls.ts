import { z } from 'zod';
import { retain, setExpiry, setHold } from '../../documents/controls.js';
import { route } from '../route.js';
import { byId, futureInstant } from '../schemas/common.js';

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
    handle: ({ vault, caller, params }) => setHold(vault, caller, params.id, true),
  }),
  route({
    id: 'releaseHold',
    method: 'delete',
    path: '/v1/documents/:id/hold',
    summary: 'Release a legal hold',
    access: 'documents:hold',
    action: 'document.release',
    params: byId,
    handle: ({ vault, caller, params }) => setHold(vault, caller, params.id, false),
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
