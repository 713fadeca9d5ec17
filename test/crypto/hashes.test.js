import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { digest } from '../../src/crypto/hashes.js';

const messages = fc.oneof(fc.string({ unit: 'binary', size: 'large' }), fc.uint8Array({ size: 'large' }));

it.each(['sha256', 'sha512'])("a %s digest is OpenSSL's", (algorithm) => {
  fc.assert(
    fc.property(messages, (message) => {
      expect(digest(algorithm, message)).toEqual(createHash(algorithm).update(message).digest());
    }),
    { numRuns: 500 },
  );
});
