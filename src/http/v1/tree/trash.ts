import { z } from 'zod';
import { emptyTrash, purgeItem } from '../../../tree/retention/purge.js';
import { listTrash, restoreItem, trashItem } from '../../../tree/retention/trash.js';
import { route } from '../../routing/route.js';
import { linkToCertificate } from '../certificates.js';
import { byId, count, id, pageOf, time } from '../schemas/common.js';
import { Item, Move } from '../schemas/tree.js';
import { forBothKinds } from './kinds.js';

const TrashedItem = Item.extend({
  trashedAt: time,
  trashedBy: id.nullable(),
  erasesAt: time.describe('Unless a hold or retention covers it by then'),
}).meta({ id: 'TrashedItem' });

const cursor = z
  .string()
  .regex(/^\d{1,14}_[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/, 'Must be the nextCursor of the page before');

export const trashRoutes = [
  ...forBothKinds(({ kind, Noun, at, params }) => [
    route({
      id: `trash${Noun}`,
      method: 'delete',
      path: at,
      summary: `Move a ${kind} to the trash`,
      description: 'A 409 while anything in it is held or retained.',
      access: 'documents:delete',
      action: 'item.trash',
      params,
      handle: ({ vault, caller, params: { id } }) => trashItem(vault, caller, { id, kind }),
    }),
  ]),
  route({
    id: 'listTrash',
    method: 'get',
    path: '/v1/trash',
    summary: 'List what you could restore, the last deleted first',
    access: 'documents:read',
    action: 'folder.list',
    logsRead: true,
    query: z.strictObject({ limit: count(1, 1000).default(100), cursor: cursor.optional() }),
    result: pageOf(TrashedItem),
    handle: ({ vault, caller, query }) => listTrash(vault, caller, query),
  }),
  route({
    id: 'emptyTrash',
    method: 'delete',
    path: '/v1/trash',
    summary: 'Erase all of the trash that you may erase',
    access: 'documents:delete',
    action: 'item.erase',
    logsRead: true,
    result: z.object({ erased: z.int(), kept: z.int().describe('Items that are protected, or not yours to erase') }),
    async handle(call) {
      const from = new Date().toISOString();
      const counts = await emptyTrash(call.vault, call.caller, call.exchange);
      if (counts.erased > 0) linkToCertificate(call, { erasedBy: call.caller.userId, from });
      return counts;
    },
  }),
  route({
    id: 'restoreItem',
    method: 'post',
    path: '/v1/trash/:id/restore',
    summary: 'Restore an item, with its versions and grants',
    description: 'If its name has been taken meanwhile and you give no other, it gets a number.',
    access: 'documents:delete',
    action: 'item.restore',
    params: byId,
    body: Move,
    result: Item,
    handle: ({ vault, caller, params, body }) => restoreItem(vault, caller, params.id, body),
  }),
  route({
    id: 'purgeItem',
    method: 'delete',
    path: '/v1/trash/:id',
    summary: 'Erase an item of the trash, with all that is in it',
    description: 'Needs `manage`, unless you uploaded all of it yourself.',
    access: 'documents:delete',
    action: 'item.erase',
    params: byId,
    async handle(call) {
      await purgeItem(call.vault, call.caller, call.params.id);
      linkToCertificate(call, { itemId: call.params.id });
    },
  }),
];
