import { addressOf, api, path } from '../../../api/index.js';
import { toast } from '../../../ui/index.js';
import { type Entry, refOf } from '../entry.js';
import { describe } from './each.js';

/** More ids would not fit in an address. */
const MAX_SELECTED = 200;

export function contentRoute({ kind, id }: Pick<Entry, 'kind' | 'id'>): string {
  return kind === 'file' ? path`/v1/files/${id}/content` : path`/v1/documents/${id}/content`;
}

/** The browser fetches it by itself, straight to the disk. The page never holds a byte of it. */
export function save(address: string): void {
  Object.assign(document.createElement('a'), { href: address, download: '' }).click();
}

/** One file comes as it is, and anything else as a ZIP. */
export async function download(entries: Entry[]): Promise<void> {
  const first = entries[0] as Entry;
  const address = await addressFor(entries);
  // A browser gives no reason for a download that fails, so an ended session or a lost grant is found out here.
  await (first.kind === 'unfiled' ? api.document(first.id) : api.item(refOf(first)));
  save(address);
  toast(`Your browser is downloading ${describe(entries)}.`);
}

async function addressFor(entries: Entry[]): Promise<string> {
  const first = entries[0] as Entry;
  const archiveOf = (folderId: string) => addressOf(path`/v1/folders/${folderId}/archive`);
  if (entries.length === 1) return first.kind === 'folder' ? archiveOf(first.id) : addressOf(contentRoute(first));
  if (entries.length <= MAX_SELECTED) return addressOf('/v1/archive', { ids: entries.map(({ id }) => id).join() });
  if (first.parentId && (await isWholeFolder(entries, first.parentId))) return archiveOf(first.parentId);
  throw new Error(`One ZIP takes up to ${MAX_SELECTED} selected items. Select fewer, or download their whole folder.`);
}

async function isWholeFolder(entries: Entry[], folderId: string): Promise<boolean> {
  const left = new Set(entries.map(({ id }) => id));
  for await (const { id } of api.children(folderId)) if (!left.delete(id)) return false;
  return left.size === 0;
}
