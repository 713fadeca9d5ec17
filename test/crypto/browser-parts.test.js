import * as node from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Buffer as BrowserBuffer } from '../../verifier/node/buffer.ts';
import * as browser from '../../verifier/node/crypto.ts';

// The verifier's page runs the command line's checks on these stand-ins, so each must answer as Node does.

const bytes = (length) => fc.uint8Array(length ? { minLength: length, maxLength: length } : { size: 'medium' });
function agree(use) {
  expect(use(browser)).toEqual(use(node));
}
const hex = (...pieces) => Buffer.concat(pieces).toString('hex');
const { publicKey, privateKey } = node.generateKeyPairSync('ec', { namedCurve: 'P-256' });
const [pem, jwk] = [publicKey.export({ format: 'pem', type: 'spki' }), publicKey.export({ format: 'jwk' })];

it('hashes as Node does', () =>
  fc.assert(
    fc.property(fc.constantFrom('sha256', 'sha512'), fc.string({ unit: 'binary' }), bytes(), (name, text, more) => {
      agree(({ hash }) => hash(name, text, 'binary'));
      agree(({ createHash }) => createHash(name).update(text).update(more).digest('hex'));
    }),
  ));

it('encrypts a chunk as Node does', () =>
  fc.assert(
    fc.property(bytes(32), bytes(12), bytes(), (key, nonce, chunk) =>
      agree(({ createCipheriv }) => {
        const cipher = createCipheriv('aes-256-gcm', key, nonce);
        return hex(cipher.update(chunk), cipher.final(), cipher.getAuthTag());
      }),
    ),
  ));

it('reads keys as Node does, and refuses other curves and false points', () => {
  for (const given of [pem, { key: jwk, format: 'jwk' }]) {
    agree(({ createPublicKey }) => createPublicKey(given).export({ format: 'jwk' }));
    agree(({ createPublicKey }) => hex(createPublicKey(given).export({ format: 'der', type: 'spki' })));
  }
  const other = node.generateKeyPairSync('ec', { namedCurve: 'secp256k1' }).publicKey;
  const refused = [
    other.export({ format: 'pem', type: 'spki' }),
    { key: other.export({ format: 'jwk' }) },
    { key: { ...jwk, y: jwk.x } },
  ];
  for (const given of refused) expect(() => browser.createPublicKey(given)).toThrow(/P-256/);
});

it('accepts and refuses the signatures that Node does', () =>
  fc.assert(
    fc.property(bytes(), fc.constantFrom('der', 'ieee-p1363'), fc.nat(63), (message, dsaEncoding, at) => {
      const good = node.sign('sha256', message, { key: privateKey, dsaEncoding });
      const flipped = Buffer.from(good).fill(good[at] ^ 1, at, at + 1);
      const signatures = [good, flipped, good.subarray(0, at), Buffer.concat([good, Buffer.of(0)])];
      const answersOf = ({ verify, createPublicKey }) =>
        signatures.map((signature) => {
          const key = createPublicKey(pem);
          try {
            return verify('sha256', message, dsaEncoding === 'der' ? key : { key, dsaEncoding }, signature);
          } catch {
            return false;
          }
        });
      expect([answersOf(browser), answersOf(node)]).toEqual(Array(2).fill([true, false, false, false]));
    }),
    { numRuns: 30 },
  ));

it('writes and reads base64url as Node does', () =>
  fc.assert(
    fc.property(bytes(), (value) => {
      const encoded = Buffer.from(value).toString('base64url');
      expect(BrowserBuffer.from(value).toString('base64url')).toBe(encoded);
      expect([...BrowserBuffer.from(encoded, 'base64url')]).toEqual([...value]);
    }),
  ));
