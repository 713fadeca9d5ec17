import { VaultError } from '../errors.js';
import type { Permission } from './permissions.js';

/** What the policy needs to know of a caller. Every part comes from rows whose seals were checked. */
export interface Rights {
  userId: string;
  permissions: ReadonlySet<Permission>;
  departmentIds: readonly string[];
}

/** Each level includes those before it. */
export const LEVELS = ['read', 'write', 'manage'] as const;
export type Level = (typeof LEVELS)[number];

export interface Grant {
  /** A user or a department. */
  subjectId: string;
  level: Level;
}

/** A folder or file, with its own grants and all that it inherits. */
export interface Granted {
  grants: readonly Grant[];
}

export interface Guarded {
  /** The uploader. */
  ownerId: string;
  /** Takes the uploader's place after a handover. */
  heirId?: string | null | undefined;
  departmentIds: readonly string[];
  /** The file that the document is a version of. Without one it is unfiled. */
  place?: (Granted & { isTrashed: boolean }) | undefined;
}

type Decision = 'allow' | 'forbid' | 'hide';

/** These lead to a document's content, so none of them is a way around `documents:read`. */
const NEEDS_READ: readonly Permission[] = ['links:create', 'evidence:export', 'watermarks:trace'];

/** The one policy. Without a document it answers whether the caller may do this at all. */
export function decide(caller: Rights, permission: Permission, document?: Guarded): Decision {
  const has = (wanted: Permission) => caller.permissions.has(wanted);
  if (!has(permission) || (NEEDS_READ.includes(permission) && !has('documents:read'))) return 'forbid';
  if (!document) return 'allow';

  // A hold must be able to reach what is about to be erased.
  if (document.place?.isTrashed && permission !== 'documents:hold') return 'hide';
  const level = levelOnDocument(caller, document);
  if (!level) return 'hide';
  if (permission === 'documents:share') return level === 'manage' ? 'allow' : 'forbid';
  if (permission === 'documents:delete') return mayErase(caller, document) ? 'allow' : 'forbid';
  return 'allow';
}

export function authorise(caller: Rights, permission: Permission, document?: Guarded): void {
  const decision = decide(caller, permission, document);
  if (decision === 'hide') throw noSuch('document');
  if (decision === 'allow') return;
  if (decide(caller, permission) !== 'allow') {
    throw new VaultError('forbidden', `You lack the permission ${permission}.`);
  }
  if (document?.place) throw lacksLevel('manage');
  throw new VaultError('forbidden', `You lack the permission ${permission} for other users' documents.`);
}

/** How far a caller's grants reach on a folder or file. Their role still decides what they may do at all. */
export function levelOn(caller: Rights, { grants }: Granted): Level | undefined {
  return widenedByRole(caller, grantedLevel(caller, grants));
}

export function levelOnDocument(caller: Rights, document: Guarded): Level | undefined {
  const isShared = document.departmentIds.some((id) => caller.departmentIds.includes(id));
  const asOwner = ownerOf(document) === caller.userId ? 'manage' : undefined;
  const level = document.place ? grantedLevel(caller, document.place.grants) : asOwner;
  return widenedByRole(caller, level ?? (isShared ? 'read' : undefined));
}

/** Someone who may only write can take back their own uploads, but cannot destroy what others put there. */
export function mayErase(caller: Rights, document: Guarded): boolean {
  const level = levelOnDocument(caller, document);
  return level === 'manage' || (level === 'write' && ownerOf(document) === caller.userId);
}

export function ownerOf({ ownerId, heirId }: Pick<Guarded, 'ownerId' | 'heirId'>): string {
  return heirId ?? ownerId;
}

export function reaches(level: Level | undefined, needed: Level): boolean {
  return level !== undefined && LEVELS.indexOf(level) >= LEVELS.indexOf(needed);
}

export function appliesTo(caller: Rights, { subjectId }: Grant): boolean {
  return subjectId === caller.userId || caller.departmentIds.includes(subjectId);
}

function grantedLevel(caller: Rights, grants: readonly Grant[]): Level | undefined {
  let highest: Level | undefined;
  for (const grant of grants) {
    if (appliesTo(caller, grant) && !reaches(highest, grant.level)) highest = grant.level;
  }
  return highest;
}

function widenedByRole({ permissions }: Rights, granted: Level | undefined): Level | undefined {
  const level = granted ?? (permissions.has('documents:read_all') ? 'read' : undefined);
  return level && permissions.has('documents:manage_all') ? 'manage' : level;
}

export function lacksLevel(needed: Level, where = 'it'): VaultError {
  return new VaultError('forbidden', `You need a grant of ${needed} on ${where}.`);
}

/** What is hidden and what does not exist get the same answer. */
export function noSuch(thing: string): VaultError {
  return new VaultError('not_found', `There is no such ${thing}.`);
}
