import { hash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  blobSize,
  CHUNK_BYTES,
  chunkCount,
  chunkOffset,
  Decryptor,
  documentContext,
  Encryptor,
  HEADER_BYTES,
} from '../../src/crypto/chunked-cipher.js';
import { Chunker } from '../../src/crypto/chunker.js';

const counting = (length, byte) => Buffer.from(Array.from({ length }, (_, n) => byte(n)));
const KEY = counting(32, (n) => n);
const SALT = counting(24, (n) => 100 + n);
const CONTEXT = documentContext('00000000-0000-4000-8000-000000000001');
const message = (length) => counting(length, (n) => n % 251);
const tampering = expect.objectContaining({ code: 'integrity_failure' });

function encrypt(pieces, salt = SALT) {
  const [encryptor, chunker] = [new Encryptor(KEY, CONTEXT, salt ?? undefined), new Chunker()];
  const blob = Buffer.alloc(blobSize(pieces.reduce((sum, piece) => sum + piece.length, 0)));
  let at = encryptor.header.copy(blob);
  for (const piece of pieces) for (const chunk of chunker.split(piece)) at = encryptor.encrypt(chunk, blob, at);
  expect(encryptor.encrypt(chunker.last(), blob, at)).toBe(blob.length);
  return blob;
}

function decrypt(blob, size, { key = KEY, context = CONTEXT } = {}) {
  const decryptor = new Decryptor(key, context, blob.subarray(0, HEADER_BYTES));
  const plaintext = Buffer.alloc(size + CHUNK_BYTES);
  let at = 0;
  for (let index = 0; index < chunkCount(size); index++) {
    at = decryptor.decrypt(index, blob.subarray(chunkOffset(index), chunkOffset(index + 1)), plaintext, at);
  }
  return plaintext.subarray(0, at);
}

describe('the chunked cipher', () => {
  it.each([
    [0, 72, '3a4853210f19b20b98f18eae6ef8fdd84ba818a9e5d1408ed27423c0063dc1f7'],
    [1, 73, 'b95159dd14766f7ec58206fa028af6e537312a798fa106527cb51c203a359311'],
    [16383, 16455, '146b79d0c3e6a107bc2dbf4738a700427d398a43ef7f3506f1b65a1490007f07'],
    [16384, 16472, 'efbfebcfe6d4dad56be117cb6924216193cec6680b0af2554029435d0c957439'],
    [16385, 16473, '5c77b47fc049e9255e3a801f78d09b49597b7ebfb0431c9f2daf6fb1304e0a90'],
    [40000, 40104, '238278ef562804ff6ec8122758ad0f81ae295d9e3fbbf521dff33448b61a996d'],
    [4300000, 4304264, '48ad8bad5997f8d7a3bb425a431ea107ee9e5039b09d627051c88f9a18e2f314'],
  ])('gives the known answer for %i bytes', (size, stored, digest) => {
    const blob = encrypt([message(size)]);
    expect([blob.length, hash('sha256', blob)]).toEqual([stored, digest]);
    expect(decrypt(blob, size).equals(message(size))).toBe(true);
  });

  it('gives the same blob however the message is cut, down to single bytes', () => {
    const whole = message(40_000);
    const blob = encrypt([whole]);
    expect(encrypt([...whole].map((byte) => Buffer.of(byte))).equals(blob)).toBe(true);
    const cut = fc.oneof(fc.nat(whole.length), fc.constantFrom(16_383, 16_384, 16_385, 32_768));
    fc.assert(
      fc.property(fc.array(cut), (cuts) => {
        const ends = [...cuts.toSorted((a, b) => a - b), whole.length];
        return encrypt(ends.map((end, n) => whole.subarray(ends[n - 1] ?? 0, end))).equals(blob);
      }),
    );
  });

  it('refuses any flipped bit and any truncation', () => {
    const blob = encrypt([message(2 * CHUNK_BYTES)]);
    const place = fc.oneof(
      fc.nat(blob.length - 1),
      fc.nat(HEADER_BYTES),
      fc.nat(20).map((n) => blob.length - 1 - n),
    );
    fc.assert(
      fc.property(place, fc.nat(7), (at, bit) => {
        const changed = Buffer.from(blob);
        changed[at] ^= 1 << bit;
        expect(() => decrypt(changed, 2 * CHUNK_BYTES)).toThrow(tampering);
        expect(() => decrypt(blob.subarray(0, at), 2 * CHUNK_BYTES)).toThrow(tampering);
      }),
    );
  });

  it('refuses another key and another document at the header', () => {
    const header = encrypt([]).subarray(0, HEADER_BYTES);
    expect(() => new Decryptor(Buffer.alloc(32), CONTEXT, header)).toThrow(tampering);
    expect(() => new Decryptor(KEY, documentContext('another'), header)).toThrow(tampering);
  });

  it('releases no byte of a chunk that is out of place', () => {
    const blob = encrypt([message(3 * CHUNK_BYTES)]);
    const decryptor = new Decryptor(KEY, CONTEXT, blob.subarray(0, HEADER_BYTES));
    const out = Buffer.alloc(CHUNK_BYTES);
    expect(() => decryptor.decrypt(0, blob.subarray(chunkOffset(1), chunkOffset(2)), out, 0)).toThrow(tampering);
    expect(out.every((byte) => byte === 0)).toBe(true);
  });

  it('salts each message afresh, and takes nothing after its end', () => {
    expect(encrypt([], null).equals(encrypt([], null))).toBe(false);
    const encryptor = new Encryptor(KEY, CONTEXT);
    encryptor.encrypt(Buffer.of(1), Buffer.alloc(100), 0);
    expect(() => encryptor.encrypt(Buffer.of(1), Buffer.alloc(100), 0)).toThrow(RangeError);
  });
});
