import { randomBytes } from 'node:crypto';
import { prepared, type Sql } from '../../db/database.js';
import { VaultError } from '../../errors.js';
import { withSuffix } from '../names.js';
import { type Item, MEMBERS } from './item.js';
import type { Items } from './items.js';
import type { Kind } from './tables.js';

// Whether a folder has room for another child, and under which name. The caller holds the folder's lock or the tree's.

export const MAX_CHILDREN = 100_000;
const MAX_NUMBERED = 100;

const CHILDREN = prepared('select children from folder_sizes where folder_id = $1');

export async function assertRoom(tx: Sql, folder: Item, added = 1): Promise<void> {
  if (folder === MEMBERS) throw new VaultError('conflict', '/Members holds only the private folders.');
  const [{ children = 0 } = {}] = await tx.query<{ children: number }>(CHILDREN, [folder.id]);
  if (children + added > MAX_CHILDREN) {
    throw new VaultError('folder_full', `A folder may hold at most ${MAX_CHILDREN} folders and files.`);
  }
}

/** `ownId` is the item that is being renamed, which may keep its name in another case. */
export async function assertFree(items: Items, tx: Sql, folder: Item, name: string, ownId?: string): Promise<void> {
  const taken = await items.child(tx, folder, name);
  if (taken && taken.id !== ownId) throw nameTaken(taken.kind);
}

export function nameTaken(by: Kind): VaultError {
  return new VaultError('already_exists', `A ${by} of this name is already there. Case and Unicode form do not count.`);
}

/** The name itself if it is free, and otherwise the first free one with a number. `isPlanned` knows unwritten rows. */
export async function freeName(
  items: Items,
  tx: Sql,
  folder: Item,
  { name, kind }: { name: string; kind: Kind },
  isPlanned: (name: string) => boolean = () => false,
): Promise<string> {
  for (let number = 1; ; number++) {
    // Counting on would make each of many equal names slower than the one before.
    const suffix = number <= MAX_NUMBERED ? number : randomBytes(4).toString('hex');
    const candidate = number === 1 ? name : withSuffix(name, suffix, kind === 'file');
    if (!isPlanned(candidate) && !(await items.child(tx, folder, candidate))) return candidate;
  }
}
