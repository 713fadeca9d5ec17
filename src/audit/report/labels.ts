import type { Entry } from '../entry.js';

/** People and file names by id. Entries hold neither, so a report looks them up, for a reader who may see them. */
export interface Labels {
  /** The person as they were at that time. */
  person(userId: string, at: Date | string): { email: string; name: string | null; removed: boolean } | undefined;
  documents: ReadonlyMap<string, string>;
  /** The paths that folders and files have now. */
  items: ReadonlyMap<string, string>;
  /** The names that roles and departments have now. */
  groups: ReadonlyMap<string, string>;
}

/** What is no id is passed over. */
export interface Wanted {
  userIds: unknown[];
  documentIds: unknown[];
  itemIds?: unknown[];
  groupIds?: unknown[];
}

export type Labeller = (ids: Wanted) => Promise<Labels>;

/** Every id that these entries mention. The subject of a grant may be a user or a department. */
export function idsIn(entries: readonly Entry[]): Required<Wanted> {
  const details = (...names: string[]) => entries.flatMap((entry) => names.flatMap((name) => entry.details[name]));
  const subjectIds = [...details('subjectId'), ...details('grants').map((grant) => grant?.toString().split(':')[0])];
  return {
    userIds: [
      ...entries.map(({ userId }) => userId),
      ...details('subjectUserId', 'targetUserId', 'fromUserId', 'toUserId'),
      ...subjectIds,
    ],
    documentIds: entries.map(({ documentId }) => documentId),
    itemIds: details('itemId', 'parentId', 'holdId'),
    groupIds: [...details('roleId', 'departmentId', 'departmentIds'), ...subjectIds],
  };
}

export interface Target {
  kind: 'item' | 'document' | 'user' | 'role' | 'department';
  id: string;
  /** Null for what is gone, or what the reader may not open. */
  name: string | null;
}

/** What an entry is about. */
export function targetOf({ documentId, details, at }: Entry, labels: Labels): Target | null {
  const { itemId, targetUserId, fromUserId, roleId, departmentId } = details;
  const userId = targetUserId ?? fromUserId;
  const among = (names: ReadonlyMap<string, string>, id: string) => ({ id, name: names.get(id) ?? null });
  if (typeof itemId === 'string') return { kind: 'item', ...among(labels.items, itemId) };
  if (documentId) return { kind: 'document', ...among(labels.documents, documentId) };
  if (typeof userId === 'string') return { kind: 'user', id: userId, name: labels.person(userId, at)?.email ?? null };
  if (typeof roleId === 'string') return { kind: 'role', ...among(labels.groups, roleId) };
  if (typeof departmentId === 'string') return { kind: 'department', ...among(labels.groups, departmentId) };
  return null;
}
