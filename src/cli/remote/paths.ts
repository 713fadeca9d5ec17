import { homedir } from 'node:os';
import { ApiError, type Client, type Item } from '../../client/index.js';
import { UsageError } from '../output.js';

export function isPath(reference: string): boolean {
  return /^(\/|~(\/|$))/.test(reference);
}

/** Puts your private folder for `~`. It catches the shell's own `~`, which would name a folder that was never meant. */
export async function vaultPath(client: Client, given: string): Promise<string> {
  if (!isPath(given)) throw new UsageError('A path in the vault starts with /, or with ~ for your private folder.');
  if (`${given}/`.startsWith(`${homedir()}/`)) {
    throw new UsageError(
      `Your shell seems to have replaced ~ with ${homedir()}. Put the path in quotes. ` +
        'If the vault has a folder of that name, write it in capitals.',
    );
  }
  const path = given.startsWith('~') ? (await client.privateFolder()).path + given.slice(1) : given;
  return path.replace(/(?<=.)\/+$/, '');
}

export function childPath(folder: string, name: string): string {
  return `${folder === '/' ? '' : folder}/${name}`;
}

function isNotFound(error: unknown): error is ApiError {
  return error instanceof ApiError && error.code === 'not_found';
}

export async function itemAt(client: Client, path: string): Promise<Item> {
  return client.item(await vaultPath(client, path));
}

export function itemIfAny(client: Client, path: string): Promise<Item | undefined> {
  return client.item(path).catch((error) => {
    if (!isNotFound(error)) throw error;
    return undefined;
  });
}

export function asKind<Kind extends Item['kind']>(kind: Kind, item: Item): Extract<Item, { kind: Kind }> {
  if (item.kind === kind) return item as Extract<Item, { kind: Kind }>;
  throw new ApiError({ code: 'conflict', detail: `${item.path} is a ${item.kind}, not a ${kind}.` });
}

/** Makes it and its parents, unless it is there. */
export async function ensureFolder(client: Client, path: string) {
  const found = await itemIfAny(client, path);
  if (found) return asKind('folder', found);
  const made = await client.createFolder(path).catch((error) => {
    // Somebody else has just made it.
    if (!(error instanceof ApiError && error.code === 'already_exists')) throw error;
    return client.item(path);
  });
  return asKind('folder', made);
}
