import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { verifyCheckpoint } from '../../src/crypto/checkpoint.js';
import { blobSize, documentContext, Encryptor } from '../../src/crypto/chunked-cipher.js';
import { isPageOf, pageStatement, segmentBounds, segmentCount, signPage } from '../../src/crypto/segments.js';
import { signingKeys, trustedKey } from '../../src/crypto/signing-keys.js';
import { Bulk } from '../../src/documents/transfer/bulk.js';
import { makeSegmentList } from '../../src/documents/transfer/make-segment-list.js';
import { SmallBlob } from '../../src/documents/transfer/read-blob.js';

const newKeys = () => signingKeys(generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey);
const signing = await newKeys();

const [, section] = /## Segment list\n(.*?)\n## /s.exec(readFileSync('docs/formats.md', 'utf8'));
const [, statement, proof] = [...section.matchAll(/```text\n(.*?)```/gs)].map(([, block]) => block);
const [, id, ciphertextSha256] = statement.split('\n');
const known = { id, ciphertextSha256, size: 2_097_157 };

function knownBlob() {
  const encryptor = new Encryptor(Buffer.alloc(32, 1), documentContext(id), Buffer.alloc(24, 2));
  const [plaintext, blob] = [Buffer.alloc(known.size), Buffer.alloc(blobSize(known.size))];
  let filled = encryptor.header.copy(blob);
  for (let at = 0; at <= known.size; at += 16_384) {
    filled = encryptor.encrypt(plaintext.subarray(at, at + 16_384), blob, filled);
  }
  return new SmallBlob(blob, blob.length, 'known');
}

it('gives the published known answer, and accepts the published signature', async () => {
  const vault = { blobs: { open: async () => knownBlob() }, signing, bulk: new Bulk() };
  const pages = await makeSegmentList(vault, known, new AbortController().signal).finally(() => vault.bulk.close());
  expect(pages.map((page) => pageStatement(known, page))).toEqual([statement]);

  const [key, signature] = proof.split('\n').map((line) => Buffer.from(line, 'base64'));
  const published = await trustedKey(createPublicKey({ key, format: 'der', type: 'spki' }));
  expect(isPageOf(known, { ...pages[0], signature }, [published])).toBe(true);
});

it('segments cover a blob of any size without gap or overlap, and none is empty', () => {
  const nearSegment = fc.tuple(fc.nat(200), fc.integer({ min: -16_385, max: 16_385 }));
  const check = ([segments, off]) => {
    const size = Math.max(0, segments * 2 ** 20 + off);
    let position = 0;
    for (let segment = 0; segment < segmentCount(size); segment++) {
      const { start, end } = segmentBounds(segment, size);
      if (start !== position || end <= start) return false;
      position = end;
    }
    return position === blobSize(size);
  };
  fc.assert(fc.property(nearSegment, check), { examples: [[[0, 0]], [[1, 0]], [[1, -1]]] });
});

it('a page counts only for its document, hash, place and key, and never as a checkpoint', async () => {
  const blob = { ...known, size: 64 * 2 ** 30 };
  const page = await signPage(blob, 700, Buffer.alloc(56), Buffer.alloc(segmentCount(blob.size) * 32), signing.active);
  expect(isPageOf(blob, page, signing.trusted)).toBe(true);
  expect(page.hashes).toHaveLength(2048);

  expect(isPageOf({ ...blob, id: id.replace(/0$/, '1') }, page, signing.trusted)).toBe(false);
  expect(isPageOf({ ...blob, ciphertextSha256: '0'.repeat(64) }, page, signing.trusted)).toBe(false);
  expect(isPageOf(blob, { ...page, page: 701 }, signing.trusted)).toBe(false);
  expect(isPageOf(blob, page, (await newKeys()).trusted)).toBe(false);

  const line = Buffer.concat([signing.active.noteKeyId, page.signature]).toString('base64');
  const note = `${pageStatement(blob, page)}\n— cryptguard-segments/v1 ${line}\n`;
  expect(() => verifyCheckpoint(note, signing.trusted)).toThrow('not a signed note');
});
