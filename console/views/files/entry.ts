import type { Document, Found, ItemRef, Level } from '../../api/index.js';
import { can, me } from '../../state/session.js';

/** A row of any list: a folder, a file, or a document that has no path for this person. */
export type Entry = Found;

export const ROOT_ID = '00000000-0000-0000-0000-000000000000';
const MEMBERS_PATH = '/Members';

export const LEVEL_NAMES: Record<Level, string> = { read: 'Can read', write: 'Can edit', manage: 'Can manage' };

export function entryOf(document: Document): Entry {
  const { id, ownerId, heirId, createdAt } = document;
  const manages = (heirId ?? ownerId) === me().id || can('documents:manage_all');
  return {
    ...document,
    kind: 'unfiled',
    path: null,
    parentId: null,
    level: manages ? 'manage' : 'read',
    version: document.version ?? undefined,
    documentId: id,
    uploaderId: ownerId,
    uploadedAt: createdAt,
    modifiedAt: createdAt,
  };
}

/** For the calls that only folders and files have. */
export function refOf({ kind, id }: Pick<Entry, 'kind' | 'id'>): ItemRef {
  return { kind: kind === 'folder' ? 'folder' : 'file', id };
}

/** Characters that turn the direction of text are shown, so that a program cannot pass for a PDF. */
export function shownName({ name }: { name: string }): string {
  return name.replace(/[\u202a-\u202e\u2066-\u2069]/g, '\ufffd') || 'All folders';
}

export function folderPathOf({ path }: Entry): string | undefined {
  return path ? path.slice(0, path.lastIndexOf('/')) || '/' : undefined;
}

// These only decide what to offer. The vault checks every request itself.

export function mayWrite({ level }: Entry): boolean {
  return level === 'write' || level === 'manage';
}

export function mayAddTo(folder: Entry): boolean {
  return can('documents:upload') && mayWrite(folder) && folder.path !== MEMBERS_PATH;
}

export function mayShare(entry: Entry): boolean {
  return can('documents:share') && entry.level === 'manage' && !isFixed(entry);
}

export function mayTakeOut(entry: Entry): boolean {
  const isPrivateFolder = folderPathOf(entry) === MEMBERS_PATH;
  return mayWrite(entry) && !isFixed(entry) && (!isPrivateFolder || can('documents:manage_all'));
}

export function isFixed({ path }: Entry): boolean {
  return path === '/' || path === MEMBERS_PATH;
}

export function isRetained({ retainUntil }: Pick<Entry, 'retainUntil'>): boolean {
  return Date.parse(retainUntil ?? '') > Date.now();
}
