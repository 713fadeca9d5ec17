import { VaultError } from '../errors.js';
import type { Permission } from './permissions.js';

/** What the policy needs to know of a caller. Every part comes from rows whose seals were checked. */
export interface Rights {
  userId: string;
  permissions: ReadonlySet<Permission>;
  departmentIds: readonly string[];
}

export interface Guarded {
  ownerId: string;
  departmentIds: readonly string[];
}

/** These lead to a document's content, so none of them is a way around `documents:read`. */
const NEEDS_READ: readonly Permission[] = ['links:create', 'evidence:export', 'watermarks:trace'];
/** These reach only the caller's own uploads, short of `documents:manage_all`. */
const OWN_UPLOADS: readonly Permission[] = ['documents:share', 'documents:delete'];

/** The one policy. Without a document it answers whether the caller may do this at all. */
export function decide(caller: Rights, permission: Permission, document?: Guarded): 'allow' | 'forbid' | 'hide' {
  const has = (wanted: Permission) => caller.permissions.has(wanted);
  if (!has(permission) || (NEEDS_READ.includes(permission) && !has('documents:read'))) return 'forbid';
  if (!document) return 'allow';

  const owns = document.ownerId === caller.userId;
  const shared = document.departmentIds.some((id) => caller.departmentIds.includes(id));
  if (!owns && !shared && !has('documents:read_all')) return 'hide';
  return OWN_UPLOADS.includes(permission) && !owns && !has('documents:manage_all') ? 'forbid' : 'allow';
}

export function authorise(caller: Rights, permission: Permission, document?: Guarded): void {
  const decision = decide(caller, permission, document);
  if (decision === 'hide') throw noSuch('document');
  if (decision === 'forbid') {
    const scope = decide(caller, permission) === 'allow' ? " for other users' documents" : '';
    throw new VaultError('forbidden', `You lack the permission ${permission}${scope}.`);
  }
}

/** What is hidden and what does not exist get the same answer. */
export function noSuch(thing: string): VaultError {
  return new VaultError('not_found', `There is no such ${thing}.`);
}
