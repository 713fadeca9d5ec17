import { isUuid } from '../../access/text.js';
import { ApiError, type Client, type Document } from '../../client/index.js';
import { reportFailure } from '../output.js';

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** By id, by name, or by `folder/name`. A name that fits several documents is never guessed at. */
export async function findDocument(client: Client, reference: string): Promise<Document> {
  if (isUuid(reference)) return client.document(reference);
  const cut = reference.lastIndexOf('/');
  const named = await collect(client.documents({ name: reference.slice(cut + 1) }));
  return only('document', cut < 0 ? named : named.filter((document) => folderOf(document) === reference.slice(0, cut)));
}

/** Needs no right to read when given an id. */
export async function documentId(client: Client, reference: string): Promise<string> {
  return isUuid(reference) ? reference : (await findDocument(client, reference)).id;
}

export async function userId(client: Client, reference: string): Promise<string> {
  return isUuid(reference) ? reference : only('user', await collect(client.users({ email: reference }))).id;
}

/** Where `upload` found the file, relative to what it was given. */
export function folderOf({ metadata }: Document): string {
  return typeof metadata.folder === 'string' ? metadata.folder : '';
}

export function pathOf(document: Document): string {
  return [folderOf(document), document.name].filter(Boolean).join('/');
}

export async function* documentsUnder(client: Client, folder = '', name?: string): AsyncIterable<Document> {
  const prefix = folder.replace(/\/*$/, '/');
  for await (const document of client.documents({ name })) {
    if (folder === '' || `${folderOf(document)}/`.startsWith(prefix)) yield document;
  }
}

/** Like `cp`, goes on past an item that fails, and fails at the end. It stops where the rest would fail the same way. */
export async function forEach<Item>(items: Item[], label: (item: Item) => string, work: (item: Item) => Promise<void>) {
  for (const item of items) {
    try {
      await work(item);
    } catch (error) {
      process.exitCode = reportFailure(error, label(item));
      if (error instanceof ApiError && (error.isTemporary || error.status === 401)) return;
    }
  }
}

function only<Item extends { id: string }>(thing: string, found: Item[]): Item {
  const [first, second] = found;
  if (!first) throw new ApiError({ code: 'not_found', status: 404, detail: `There is no such ${thing}.` });
  if (!second) return first;
  const ids = found.slice(0, 10).map(({ id }) => id);
  throw new ApiError({ code: 'conflict', detail: `${found.length} ${thing}s fit. Give one id: ${ids.join(', ')}` });
}
