import { breakLocks } from '../../../tree/locks/locking.js';
import { route } from '../../routing/route.js';
import { forBothKinds } from './kinds.js';

export const lockRoutes = forBothKinds(({ kind, Noun, at, params }) => [
  route({
    id: `break${Noun}Locks`,
    method: 'delete',
    path: `${at}/locks`,
    summary: `Break the locks that WebDAV clients hold on a ${kind}`,
    description: "Your own, or anyone's if you manage it. The program that held one can no longer save under it.",
    access: 'documents:read',
    action: 'item.break_lock',
    params,
    handle: ({ vault, caller, params: { id } }) => breakLocks(vault, caller, { id, kind }),
  }),
]);
