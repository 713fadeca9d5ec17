import { createHash, createHmac } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { digest, hmac } from '../../src/crypto/hashes.js';

const messages = fc.oneof(fc.string({ unit: 'binary', size: 'large' }), fc.uint8Array({ size: 'large' }));

describe.each([
  ['sha256', 64],
  ['sha512', 128],
])('with %s', (algorithm, block) => {
  it("the HMAC and the digest are OpenSSL's", () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: block, size: 'max' }), messages, (key, message) => {
        expect(hmac(algorithm, key, message)).toEqual(createHmac(algorithm, key).update(message).digest());
        expect(digest(algorithm, message)).toEqual(createHash(algorithm).update(message).digest());
      }),
      { numRuns: 500 },
    );
  });

  it('a key may fill a block, and no more', () => {
    const key = Buffer.alloc(block, 7);
    expect(hmac(algorithm, key, 'm')).toEqual(createHmac(algorithm, key).update('m').digest());
    expect(() => hmac(algorithm, Buffer.alloc(block + 1), 'm')).toThrow('longer than a block');
  });
});
