import { type ApiError, api, type FolderItem } from '../../api/index.js';
import { address, navigate } from '../../state/router.js';
import { me } from '../../state/session.js';
import { type Entry, folderPathOf, ROOT_ID } from './entry.js';

const KINDS = ['folder', 'file', 'unfiled'] as const;

export type Tab = 'Details' | 'Access' | 'Links' | 'Versions' | 'History';
export type Target = Pick<Entry, 'kind' | 'id'>;

let home: { userId: string; folder: FolderItem | null } | undefined;

/** The private folder, or null for a role that has none. */
export async function loadHome(): Promise<FolderItem | null> {
  const userId = me().id;
  if (home?.userId !== userId) {
    const folder = await api.privateFolder().catch((error: ApiError) => {
      if (error.code === 'not_found') return null;
      throw error;
    });
    home = { userId, folder };
  }
  return home.folder;
}

export function homePath(): string | undefined {
  return home?.folder?.path;
}

export function isAtHome(path: string | null | undefined): boolean {
  return homePath() !== undefined && `${path}/`.startsWith(`${homePath()}/`);
}

/** Both forms open the same view for anyone. They differ only in which entry of the navigation is current. */
export function folderAddress({ id, path }: Pick<Entry, 'id' | 'path'>): string {
  if (id === ROOT_ID) return '/folders';
  return `${isAtHome(path) ? '/mine' : '/folders'}/${id}`;
}

export function parentAddress(entry: Entry): string {
  return folderAddress({ id: entry.parentId ?? ROOT_ID, path: folderPathOf(entry) ?? null });
}

/** What the panel beside the list shows. It is in the address, so that it can be bookmarked and passed on. */
export function panelTarget(): Target | undefined {
  const { query } = address.value;
  const kind = KINDS.find((name) => query.get(name));
  return kind && { kind, id: query.get(kind) as string };
}

export function openPanel({ kind, id }: Target, tab?: Tab): void {
  const query = new URLSearchParams({ [kind]: id, ...(tab && { tab }) });
  navigate(`${address.value.path}?${query}`, { replace: panelTarget() !== undefined });
}

export function closePanel(): void {
  navigate(address.value.path, { replace: true });
}
