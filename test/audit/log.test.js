import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sizeOf, takeLog } from '../support/auditor.js';
import { consistencyOf, inclusionOf, rootOf } from '../support/naive-tree.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const second = await startVault(vault.env);
const { admin } = vault;
const documents = await Promise.all(Array.from({ length: 120 }, (_, n) => (n % 2 ? vault : second).admin.upload()));
const { checkpoint, leaves } = await takeLog(admin);
const base64 = (hashes) => hashes.map((hash) => hash.toString('base64'));

describe('the log of two busy nodes', () => {
  it('is one tree of canonical entries, with each upload once', () => {
    expect(checkpoint.split('\n')[2]).toBe(rootOf(leaves).toString('base64'));
    const entries = leaves.map((leaf) => JSON.parse(leaf));
    expect(entries.map((entry) => canonicalize(entry))).toEqual(leaves);
    const uploads = entries.filter(({ action }) => action === 'document.upload').map(({ documentId }) => documentId);
    expect(uploads.sort()).toEqual(documents.map(({ id }) => id).sort());
  });

  it('serves the proofs that a naive tree gives', async () => {
    const place = fc.integer({ min: 1, max: leaves.length });
    const agrees = async (a, b) => {
      const [from, to] = [Math.min(a, b), Math.max(a, b)];
      const proof = async (path) => (await admin.get(`/v1/audit/proofs/${path}`).expect(200)).body.hashes;
      const tree = leaves.slice(0, to);
      expect(await proof(`inclusion?index=${from - 1}&size=${to}`)).toEqual(base64(inclusionOf(from - 1, tree)));
      expect(await proof(`consistency?from=${from}&to=${to}`)).toEqual(base64(consistencyOf(from, tree)));
    };
    await fc.assert(fc.asyncProperty(place, place, agrees), { numRuns: 60 });
  });

  it('serves events from the bytes of the leaves', async () => {
    for (const { index, ...entry } of await admin.events({ action: 'document.upload' })) {
      expect(canonicalize(entry)).toBe(leaves[index]);
    }
  });

  it('is signed unasked, and its checkpoint kept in the blob store', async () => {
    const { id } = await admin.upload();
    const indexOf = 'select index from audit_leaves join audit_logs on id = entry_id where entry like $1';
    await expect.poll(() => vault.sql(indexOf, [`%${id}%`])).toHaveLength(1);
    const [{ index }] = await vault.sql(indexOf, [`%${id}%`]);
    const kept = () => readFile(join(vault.env.CRYPTGUARD_DATA_DIR, 'blobs', 'checkpoint'), 'utf8').then(sizeOf);
    await expect.poll(kept).toBeGreaterThan(Number(index));
  });

  it.each([
    'proofs/inclusion?index=5&size=5',
    'proofs/inclusion?index=0&size=99999',
    'proofs/consistency?from=9&to=8',
    'log?size=99999',
    'log?size=-1',
  ])('refuses %s', async (path) => {
    expect((await admin.get(`/v1/audit/${path}`)).body.code).toBe('invalid_request');
  });
});
