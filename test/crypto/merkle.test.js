import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  consistencyPath,
  Frontier,
  inclusionPath,
  leafHash,
  verifyConsistency,
  verifyInclusion,
} from '../../src/crypto/merkle.js';
import { consistencyOf, inclusionOf, rootOf } from '../support/naive-tree.js';

const numbered = (size) => Array.from({ length: size }, (_, n) => `leaf ${n}`);
const head = (leaves) => ({ size: leaves.length, root: rootOf(leaves) });
const hashesOf = (spans, leaves) => spans.map(({ start, end }) => rootOf(leaves.slice(start, end)));
const treeAndPlace = fc.integer({ min: 1, max: 150 }).chain((size) => fc.tuple(fc.constant(size), fc.nat(size - 1)));

function builtRoot(leaves) {
  const frontier = new Frontier();
  for (const leaf of leaves) frontier.append(leafHash(leaf));
  return frontier.root();
}

/** Each hash wrong in turn, one too many, and one too few. */
function spoiled(proof) {
  const wrong = leafHash('wrong');
  return [...proof.map((_, n) => proof.with(n, wrong)), [...proof, wrong], ...(proof.length ? [proof.slice(1)] : [])];
}

describe('the Merkle tree', () => {
  it.each([
    [3, 'aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77'],
    [7, 'ddb89be403809e325750d3d263cd78929c2942b7942a34b77e122c9594a74c8c'],
    [8, '5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328'],
  ])('gives the root of transparency-dev/merkle for %i leaves', (size, root) => {
    const hex = ['', '00', '10', '2021', '3031', '40414243', '5051525354555657', '606162636465666768696a6b6c6d6e6f'];
    const leaves = hex.slice(0, size).map((leaf) => Buffer.from(leaf, 'hex'));
    expect([builtRoot(leaves).toString('hex'), rootOf(leaves).toString('hex')]).toEqual([root, root]);
  });

  it('has the root of a naive tree', () => {
    const leaf = fc.oneof(fc.uint8Array(), fc.string({ unit: 'binary' }));
    fc.assert(fc.property(fc.array(leaf, { maxLength: 70, size: 'max' }), (all) => builtRoot(all).equals(rootOf(all))));
  });

  it('proves inclusion as a naive tree does, and accepts nothing else', () => {
    fc.assert(
      fc.property(treeAndPlace, ([size, index]) => {
        const leaves = numbered(size);
        const [leaf, tree, proof] = [leafHash(leaves[index]), head(leaves), inclusionOf(index, leaves)];
        expect(hashesOf(inclusionPath(index, size), leaves)).toEqual(proof);
        expect(verifyInclusion(leaf, index, tree, proof)).toBe(true);
        expect(verifyInclusion(leafHash('other'), index, tree, proof)).toBe(false);
        for (const other of [index + 1, index - 1, 0.5]) expect(verifyInclusion(leaf, other, tree, proof)).toBe(false);
        for (const bad of spoiled(proof)) expect(verifyInclusion(leaf, index, tree, bad)).toBe(false);
      }),
    );
  });

  it('proves consistency as a naive tree does, and accepts no other history', () => {
    fc.assert(
      fc.property(treeAndPlace, ([size, last]) => {
        const leaves = numbered(size);
        const [older, newer, proof] = [head(leaves.slice(0, last + 1)), head(leaves), consistencyOf(last + 1, leaves)];
        expect(hashesOf(consistencyPath(last + 1, size), leaves)).toEqual(proof);
        expect(verifyConsistency(older, newer, proof)).toBe(true);
        expect(verifyConsistency(head([...leaves.slice(0, last), 'other']), newer, proof)).toBe(false);
        expect(verifyConsistency(older, head(leaves.with(0, 'other')), proof)).toBe(false);
        for (const bad of spoiled(proof)) expect(verifyConsistency(older, newer, bad)).toBe(false);
      }),
    );
  });

  it('keeps proofs logarithmic past 2^32 leaves', () => {
    expect(inclusionPath(5, 2 ** 40)).toHaveLength(40);
    expect(consistencyPath(2 ** 33 + 1, 2 ** 40)).toHaveLength(41);
  });
});
