import { z } from 'zod';
import { fileDocument } from '../../../tree/files/filing.js';
import { handOver, listHoldings } from '../../../tree/sharing/handover.js';
import { route } from '../../routing/route.js';
import { byId, id, pageOf, pageQuery } from '../schemas/common.js';
import { Document } from '../schemas/documents.js';
import { Item, itemName, level, path, Subject } from '../schemas/tree.js';

// Bringing documents into the tree, and passing on what a leaver owns.

const Filed = z
  .object({
    path: z.string(),
    item: Item.nullable().describe('Null in a dry run'),
    gains: z.array(Subject.extend({ level })),
    losses: z.array(Subject.extend({ level: level.nullable().describe('What is left') })),
  })
  .meta({ id: 'Filed' });

const Holdings = z
  .object({
    privateFolderId: id.nullable(),
    items: z.array(Item).describe('What they manage by a grant of their own'),
    documents: pageOf(Document).describe('Their uploads, filed or not, and what was handed over to them'),
    bytes: z.int(),
  })
  .meta({ id: 'Holdings' });

export const custodyRoutes = [
  route({
    id: 'fileDocument',
    method: 'post',
    path: '/v1/documents/:id/filing',
    summary: 'Put an unfiled document into a folder',
    description:
      'If anyone would gain or lose access, it answers 409 with `gains` and `losses` until that is accepted.',
    access: 'documents:share',
    action: 'document.file',
    params: byId,
    body: z.strictObject({
      path: path.describe('The folder. Missing ones are made'),
      name: itemName.optional(),
      ifTaken: z.enum(['refuse', 'rename', 'addVersion']).default('refuse'),
      keepOwner: z.boolean().default(true).describe('Whether the owner gets manage on a new file'),
      acceptAccessChange: z.boolean().default(false),
      dryRun: z.boolean().default(false),
    }),
    result: Filed,
    handle: ({ vault, caller, params, body }) => fileDocument(vault, caller, params.id, body),
  }),
  route({
    id: 'listHoldings',
    method: 'get',
    path: '/v1/users/:id/holdings',
    summary: 'List what a person owns',
    description: 'Also needs `documents:read_all` and `documents:manage_all`. It works for a deleted user too.',
    access: 'users:manage',
    action: 'user.view',
    logsRead: true,
    params: byId,
    query: pageQuery,
    result: Holdings,
    handle: ({ vault, caller, params, query }) => listHoldings(vault, caller, params.id, query),
  }),
  route({
    id: 'handOver',
    method: 'post',
    path: '/v1/users/:id/handover',
    summary: 'Hand all that a person owns to another',
    description: 'Also needs `documents:read_all` and `documents:manage_all`. It works for a deleted user too.',
    access: 'users:manage',
    action: 'user.hand_over',
    params: byId,
    body: z.strictObject({ toUserId: id }),
    result: z.object({ items: z.int(), documents: z.int() }),
    handle: ({ vault, caller, params, body }) => handOver(vault, caller, params.id, body.toUserId),
  }),
];
