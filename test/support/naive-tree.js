import { createHash } from 'node:crypto';

// RFC 6962, section 2.1, as recursively as it is written there. It shares no code with the vault.

const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();
const split = (length) => 2 ** Math.ceil(Math.log2(length) - 1);

export function rootOf(leaves) {
  if (leaves.length === 0) return sha256();
  if (leaves.length === 1) return sha256(Buffer.of(0), Buffer.from(leaves[0]));
  const k = split(leaves.length);
  return sha256(Buffer.of(1), rootOf(leaves.slice(0, k)), rootOf(leaves.slice(k)));
}

export function inclusionOf(index, leaves) {
  if (leaves.length === 1) return [];
  const k = split(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  return index < k ? [...inclusionOf(index, left), rootOf(right)] : [...inclusionOf(index - k, right), rootOf(left)];
}

export function consistencyOf(from, leaves, whole = true) {
  if (from === leaves.length) return whole ? [] : [rootOf(leaves)];
  const k = split(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  if (from <= k) return [...consistencyOf(from, left, whole), rootOf(right)];
  return [...consistencyOf(from - k, right, false), rootOf(left)];
}
