import { createPrivateKey, hash, randomBytes, verify } from 'node:crypto';
import fc from 'fast-check';
import { CompactSign } from 'jose';
import { describe, expect, it } from 'vitest';
import { decryptBox, encryptBox } from '../../src/crypto/box.js';
import { signCheckpoint, verifyCheckpoint } from '../../src/crypto/checkpoint.js';
import { signReceipt, verifyReceipt } from '../../src/crypto/receipt.js';
import { seal } from '../../src/crypto/seal.js';
import { signingKeys } from '../../src/crypto/signing-keys.js';
import { newSigningKey } from '../support/environment.js';
import { mutationsOf } from '../support/mutations.js';

const [privateKey, theirKey] = [0, 1].map(() => createPrivateKey(newSigningKey()));
const [ours, theirs] = [await signingKeys(privateKey), await signingKeys(theirKey)];

describe('a checkpoint', async () => {
  const head = { origin: 'cryptguard/example', size: 42, root: Buffer.alloc(32, 7) };
  const note = await signCheckpoint(head, ours.active);

  it('is a signed note that plain ECDSA verifies', () => {
    const [, body, signature] = /^(.*\n)\n— cryptguard\/example (\S+)\n$/s.exec(note);
    const [bytes, { publicKey }] = [Buffer.from(signature, 'base64'), ours.active];
    expect(body).toBe(`cryptguard/example\n42\n${head.root.toString('base64')}\n`);
    expect(bytes.toString('hex', 0, 4)).toBe(
      hash('sha256', publicKey.export({ type: 'spki', format: 'der' })).slice(0, 8),
    );
    expect(verify('sha256', Buffer.from(body), publicKey, bytes.subarray(4))).toBe(true);
  });

  it("needs a trusted key, and passes over a witness's signature", () => {
    expect(() => verifyCheckpoint(note, theirs.trusted)).toThrow('no valid signature');
    expect(verifyCheckpoint(`${note}— witness ${randomBytes(68).toString('base64')}\n`, ours.trusted)).toEqual(head);
  });

  it('never reads as anything but what was signed', () => {
    fc.assert(
      fc.property(mutationsOf(note), (changed) => {
        const read = () => verifyCheckpoint(changed, ours.trusted);
        try {
          expect(read()).toEqual(head);
        } catch (error) {
          expect(error.code).toBe('audit_log_damaged');
        }
      }),
      { numRuns: 1000 },
    );
  });
});

describe('a receipt', async () => {
  const facts = { v: 1, documentId: 'd', ciphertextSha256: 'ab', size: 3, uploaderId: 'u', createdAt: 't' };
  const jws = await signReceipt(facts, ours.active);
  const [header, payload, signature] = jws.split('.');
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

  it('is a compact ES256 JWS that plain ECDSA verifies', () => {
    expect([header, payload]).toEqual([encode({ alg: 'ES256', kid: ours.active.kid }), encode(facts)]);
    const key = { key: ours.active.publicKey, dsaEncoding: 'ieee-p1363' };
    expect(verify('sha256', Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, 'base64url'))).toBe(true);
  });

  it('is accepted as a JOSE library signs it, but with no other header', async () => {
    const { kid } = ours.active;
    const signWith = (header) =>
      new CompactSign(Buffer.from(JSON.stringify(facts))).setProtectedHeader(header).sign(privateKey);
    expect(verifyReceipt(await signWith({ alg: 'ES256', kid }), ours.trusted)).toEqual(facts);
    const typed = await signWith({ alg: 'ES256', kid, typ: 'JWT' });
    expect(() => verifyReceipt(typed, ours.trusted)).toThrow(expect.objectContaining({ code: 'integrity_failure' }));
  });

  it.each([
    ['another payload', () => `${header}.${encode({ ...facts, size: 4 })}.${signature}`],
    ['no algorithm', () => `${encode({ alg: 'none', kid: ours.active.kid })}.${payload}.`],
    ['another key', () => signReceipt(facts, theirs.active)],
    ['another key under our name', () => signReceipt(facts, { ...theirs.active, kid: ours.active.kid })],
    ['a later version', () => signReceipt({ ...facts, v: 2 }, ours.active)],
  ])('is refused with %s', async (_, forge) => {
    const forged = await forge();
    expect(() => verifyReceipt(forged, ours.trusted)).toThrow(expect.objectContaining({ code: 'integrity_failure' }));
  });

  it('never reads as anything but what was signed', async () => {
    const verified = async (changed) => verifyReceipt(changed, ours.trusted);
    const reads = (changed) =>
      verified(changed).then(
        (read) => expect(read).toEqual(facts),
        (error) => expect(error.code).toBe('integrity_failure'),
      );
    await fc.assert(
      fc.asyncProperty(mutationsOf(jws), async (changed) => void (await reads(changed))),
      { numRuns: 500 },
    );
  });
});

describe('seals and boxes', () => {
  const key = randomBytes(32);

  it('tell apart values that JSON alone would not', () => {
    const lists = [
      [null],
      [new Date(Number.NaN)],
      [1 / 0],
      ['1'],
      [1],
      [new Date(1)],
      ['a', 'b'],
      ['a,b'],
      [['a', 'b']],
    ];
    expect(new Set(lists.map((values) => seal(key, values).toString('hex'))).size).toBe(lists.length);
  });

  it('open only for their own row', () => {
    const box = encryptBox(key, 'row', Buffer.from('secret'));
    expect(decryptBox(key, 'row', box).toString()).toBe('secret');
    expect(() => decryptBox(key, 'other row', box)).toThrow('fails authentication');
    expect(() => decryptBox(key, 'row', box.subarray(0, 5))).toThrow('fails authentication');
  });
});
