import type { TreeContext } from '../../tree/context.js';
import type { Lock } from '../../tree/locks/lock.js';
import { ownerOfLock } from '../../tree/locks/locking.js';
import type { Item } from '../../tree/rows/item.js';
import type { Addresses } from './addresses.js';
import { dav } from './xml.js';

const SCHEME = 'urn:uuid:';

const WRITE = dav('locktype', dav('write'));
const scope = (isShared: boolean) => dav('lockscope', dav(isShared ? 'shared' : 'exclusive'));

export const SUPPORTED_LOCKS = [false, true].map((isShared) => dav('lockentry', scope(isShared) + WRITE)).join('');

export function tokenOf({ id }: Lock): string {
  return SCHEME + id;
}

export function lockIdIn(token: string): string | undefined {
  return token.startsWith(SCHEME) ? token.slice(SCHEME.length) : undefined;
}

/** `item` is one that the lock covers. */
export function activeLock(vault: TreeContext, addresses: Addresses, item: Item, lock: Lock): string {
  const root = item.line.find(({ id }) => id === lock.itemId) ?? item;
  const names = root.line.slice(1).map(({ name }) => name);
  const seconds = Math.ceil((lock.expiresAt.getTime() - Date.now()) / 1000);
  const parts = [
    scope(lock.isShared),
    WRITE,
    dav('depth', lock.isDeep ? 'infinity' : '0'),
    ownerOfLock(vault, lock),
    dav('timeout', `Second-${seconds}`),
    dav('locktoken', dav('href', tokenOf(lock))),
    dav('lockroot', dav('href', addresses.href(names, root.kind === 'folder'))),
  ];
  return dav('activelock', parts.join(''));
}
