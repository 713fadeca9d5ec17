import fc from 'fast-check';
import { expect, it } from 'vitest';
import { inOrderOfChange } from '../../src/maintenance/repair/order.js';
import { documentByLog, itemByLog, userByLog } from '../../src/maintenance/repair/replay.js';

const print = (n) => `items:${String(n).padStart(22, '0')}`;

/** Changes to one row, each made on a clock that is behind that of the change before. */
function chain(...events) {
  return events.map(([action, details], n) => ({
    id: `${1000 - n}`,
    at: new Date(1000 - n).toISOString(),
    action,
    details,
    seals: { added: [print(n)], removed: n === 0 ? [] : [print(n - 1)] },
  }));
}

it('puts the changes of a row in order, however the log has them', () => {
  const changes = chain(...Array.from({ length: 12 }, () => ['item.move', {}]));
  const shuffled = fc.shuffledSubarray(changes, { minLength: changes.length });
  fc.assert(fc.property(shuffled, (history) => void expect(inOrderOfChange(history)).toEqual(changes)));
});

it('keeps the order of the log for seals of version 1, which recur', () => {
  const [a, b] = ['a', 'b'].map((letter) => `users:${letter.repeat(16)}`);
  const seals = [
    { added: [a], removed: [] },
    { added: [b], removed: [a] },
    { added: [a], removed: [b] },
  ];
  const history = seals.map((seals, id) => ({ id, seals }));
  expect(inOrderOfChange(history)).toEqual(history);
});

it('gives back no right that a node with a slow clock took away', () => {
  const itemId = 'folder';
  const folder = chain(
    ['folder.create', { itemId, kind: 'folder', parentId: 'root' }],
    ['item.grant', { itemId, grants: ['someone:read'] }],
    ['item.revoke', { itemId, grants: [] }],
  );
  expect(itemByLog(itemId, folder.toReversed()).grants).toEqual([]);

  const user = chain(['user.create', { disabled: false }], ['user.update', { disabled: true }]);
  expect(userByLog(user.toReversed()).disabled).toBe(true);

  const document = chain(['document.upload', { departmentIds: ['d'] }], ['document.unshare', { departmentId: 'd' }]);
  expect(documentByLog(document.toReversed()).sharedWith).toEqual([]);
});
