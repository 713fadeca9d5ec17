import { randomBytes, randomUUID } from 'node:crypto';
import { xchacha20poly1305 } from '@noble/ciphers/chacha.js';
import { expect, it } from 'vitest';
import { labelled, openLabel } from '../../../src/tree/rows/label.js';

const keys = { label: randomBytes(32), 'name-index': randomBytes(32) };
const id = randomUUID();
const fields = { name: 'Büro.txt', contentType: 'text/plain', values: 'acme' };
const { label } = labelled(keys, id, randomUUID(), fields);

it('a label is what the published format says, by another implementation', () => {
  const padded = xchacha20poly1305(keys.label, label.subarray(0, 24), Buffer.from(id)).decrypt(label.subarray(24));
  expect(Buffer.from(padded).toString()).toBe('Büro.txt\0text/plain\0acme'.padEnd(63, '\0'));
  expect(openLabel(keys, { id, label })).toEqual(fields);
});

it("one that is altered, cut or another item's is refused", () => {
  const altered = [...label.keys()].map((at) => Buffer.from(label).fill(label[at] ^ 1, at, at + 1));
  const cut = [...label.keys()].map((length) => label.subarray(0, length));
  for (const row of [...[...altered, ...cut].map((label) => ({ id, label })), { id: randomUUID(), label }]) {
    expect(() => openLabel(keys, row)).toThrow('fails authentication');
  }
});
