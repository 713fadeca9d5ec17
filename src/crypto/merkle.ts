import { digest } from './hashes.js';

// The RFC 6962 tree. Sizes can pass 2^32, so this file uses arithmetic where others use bit operators.

export const HASH_BYTES = 32;

/** The leaves from `start` up to, but not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

export interface TreeHead {
  size: number;
  root: Buffer;
}

const LEAF = Buffer.of(0);
const NODE = Buffer.of(1);

export function leafHash(bytes: Uint8Array | string): Buffer {
  return digest('sha256', typeof bytes === 'string' ? `\0${bytes}` : Buffer.concat([LEAF, bytes]));
}

function nodeHash(left: Uint8Array, right: Uint8Array): Buffer {
  return digest('sha256', Buffer.concat([NODE, left, right]));
}

/** The hash of a span from the hashes of its perfect subtrees, largest first. */
export function joinSubtrees(hashes: readonly Buffer[]): Buffer {
  return hashes.length === 0 ? digest('sha256', '') : hashes.reduceRight((right, left) => nodeHash(left, right));
}

/** Splits a node's span into perfect subtrees, largest first. */
export function perfectSubtrees({ start, end }: Span): Span[] {
  const spans: Span[] = [];
  for (let at = start; at < end; ) {
    const width = largestPowerOfTwoBelow(end - at + 1);
    spans.push({ start: at, end: at + width });
    at += width;
  }
  return spans;
}

/** The right edge of a tree: all that is needed to append a leaf or take the root. */
export class Frontier {
  constructor(
    public size = 0,
    private readonly subtrees: Buffer[] = [],
  ) {}

  /** Returns the hash of every perfect subtree that ends with this leaf: the leaf's own, then upward. */
  append(leaf: Buffer): Buffer[] {
    const completed = [leaf];
    let top = leaf;
    for (let count = this.size; count % 2 === 1; count = (count - 1) / 2) {
      top = nodeHash(this.subtrees.pop() as Buffer, top);
      completed.push(top);
    }
    this.subtrees.push(top);
    this.size += 1;
    return completed;
  }

  get edge(): readonly Buffer[] {
    return this.subtrees;
  }

  root(): Buffer {
    return joinSubtrees(this.subtrees);
  }
}

/** The spans whose hashes prove that leaf `index` is in the tree of `size` leaves, from the leaf upward. */
export function inclusionPath(index: number, size: number): Span[] {
  return descend(size, index, (node) => node.end - node.start === 1).siblings;
}

/** The spans whose hashes prove that the tree of `to` leaves extends the tree of `from`. */
export function consistencyPath(from: number, to: number): Span[] {
  if (from === 0) return [];
  const { node, siblings } = descend(to, from - 1, ({ end }) => end === from);
  // A node that starts at 0 is the old root, which the verifier already has.
  return node.start === 0 ? siblings : [node, ...siblings];
}

export function verifyInclusion(leaf: Buffer, index: number, tree: TreeHead, proof: readonly Buffer[]): boolean {
  if (!Number.isSafeInteger(index) || index < 0 || index >= tree.size) return false;
  const path = inclusionPath(index, tree.size);
  if (!fits(proof, path)) return false;

  let root = leaf;
  for (const [step, sibling] of proof.entries()) {
    const isOnTheLeft = (path[step] as Span).end <= index;
    root = isOnTheLeft ? nodeHash(sibling, root) : nodeHash(root, sibling);
  }
  return root.equals(tree.root);
}

export function verifyConsistency(older: TreeHead, newer: TreeHead, proof: readonly Buffer[]): boolean {
  if (older.size > newer.size) return false;
  const path = consistencyPath(older.size, newer.size);
  if (!fits(proof, path)) return false;
  if (older.size === 0) return older.root.equals(joinSubtrees([]));

  let oldRoot = older.root;
  let newRoot = older.root;
  for (const [step, node] of proof.entries()) {
    const { end } = path[step] as Span;
    if (end === older.size) {
      // The last subtree of the older tree, from which both roots are built.
      oldRoot = node;
      newRoot = node;
    } else if (end < older.size) {
      // To its left, and so in both trees.
      oldRoot = nodeHash(node, oldRoot);
      newRoot = nodeHash(node, newRoot);
    } else {
      // To its right, and so only in the newer tree.
      newRoot = nodeHash(newRoot, node);
    }
  }
  return oldRoot.equals(older.root) && newRoot.equals(newer.root);
}

/** Walks from the root toward a leaf until `arrived`, and returns the siblings passed, nearest first. */
function descend(size: number, leaf: number, arrived: (node: Span) => boolean): { node: Span; siblings: Span[] } {
  if (!(leaf >= 0 && leaf < size)) throw new RangeError(`Leaf ${leaf} is not in a tree of ${size}.`);
  const siblings: Span[] = [];
  let node: Span = { start: 0, end: size };
  while (!arrived(node)) {
    const middle = node.start + largestPowerOfTwoBelow(node.end - node.start);
    const left = { start: node.start, end: middle };
    const right = { start: middle, end: node.end };
    siblings.unshift(leaf < middle ? right : left);
    node = leaf < middle ? left : right;
  }
  return { node, siblings };
}

function fits(proof: readonly Buffer[], path: readonly Span[]): boolean {
  return proof.length === path.length && proof.every((node) => node.length === HASH_BYTES);
}

function largestPowerOfTwoBelow(n: number): number {
  let power = 1;
  while (power * 2 < n) power *= 2;
  return power;
}
