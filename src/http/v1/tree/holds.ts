import { z } from 'zod';
import { holdItem, releaseItem, retainItem } from '../../../tree/retention/holds.js';
import { route } from '../../routing/route.js';
import { futureInstant } from '../schemas/common.js';
import { forBothKinds } from './kinds.js';

export const holdRoutes = forBothKinds(({ kind, Noun, at, params }) => [
  route({
    id: `hold${Noun}`,
    method: 'put',
    path: `${at}/hold`,
    summary: `Place a legal hold on a ${kind}`,
    description: 'It covers every version of all that is or comes below, and follows what is moved out.',
    access: 'documents:hold',
    action: 'item.hold',
    params,
    handle: ({ vault, caller, params: { id } }) => holdItem(vault, caller, { id, kind }),
  }),
  route({
    id: `release${Noun}`,
    method: 'delete',
    path: `${at}/hold`,
    summary: `Release the hold on a ${kind}`,
    description: 'Nothing is erased by the clock for a day. `CryptGuard-Erases-At` says when something first will be.',
    access: 'documents:hold',
    action: 'item.release',
    params,
    async handle({ vault, caller, params: { id }, res }) {
      const erasesAt = await releaseItem(vault, caller, { id, kind });
      if (erasesAt) res.setHeader('CryptGuard-Erases-At', erasesAt.toISOString());
    },
  }),
  route({
    id: `retain${Noun}`,
    method: 'put',
    path: `${at}/retention`,
    summary: `Retain a ${kind} until a time`,
    description: 'It covers what a hold would. Retention can be extended, never shortened.',
    access: 'documents:hold',
    action: 'item.retain',
    params,
    body: z.strictObject({ retainUntil: futureInstant }),
    handle: ({ vault, caller, params: { id }, body }) => retainItem(vault, caller, { id, kind }, body.retainUntil),
  }),
]);
