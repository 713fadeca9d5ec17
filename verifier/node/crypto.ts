import { gcm } from '@noble/ciphers/aes.js';
import { p256 } from '@noble/curves/nist.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';

// What the checks use of node:crypto, on audited libraries. Web Crypto will not do: it cannot hash a stream.
// The build fails if a check starts to use anything else, and a test compares each function here with Node's.

type Data = string | Uint8Array;

const HASHES = { sha256, sha512 };
const P256_SPKI_PREFIX = '3059301306072a8648ce3d020106082a8648ce3d030107034200';
const COORDINATE_BYTES = 32;
const TAG_BYTES = 16;

const bytesOf = (data: Data) => (typeof data === 'string' ? new TextEncoder().encode(data) : data);

export function createHash(algorithm: keyof typeof HASHES) {
  const state = HASHES[algorithm].create();
  return {
    update(data: Data) {
      state.update(bytesOf(data));
      return this;
    },
    digest(encoding?: BufferEncoding) {
      const digest = Buffer.from(state.digest());
      return encoding ? digest.toString(encoding) : digest;
    },
  };
}

export function hash(algorithm: keyof typeof HASHES, data: Data, encoding: BufferEncoding = 'hex') {
  return createHash(algorithm).update(data).digest(encoding);
}

/** Only P-256, which is all that a vault signs with. */
class PublicKey {
  readonly asymmetricKeyDetails = { namedCurve: 'prime256v1' };

  constructor(readonly point: Buffer) {
    if (!p256.utils.isValidPublicKey(point, false)) throw new TypeError('This is not a point of P-256.');
  }

  export({ format }: { format: 'jwk' | 'der' }) {
    if (format === 'der') return Buffer.concat([Buffer.from(P256_SPKI_PREFIX, 'hex'), this.point]);
    const coordinate = (start: number) => this.point.toString('base64url', start, start + COORDINATE_BYTES);
    return { kty: 'EC', crv: 'P-256', x: coordinate(1), y: coordinate(1 + COORDINATE_BYTES) };
  }
}

/** From PEM, or from a JWK. */
export function createPublicKey(given: string | { key: Record<string, string> }): PublicKey {
  if (typeof given === 'string') {
    const spki = Buffer.from(given.replace(/-----[A-Z ]+-----/g, ''), 'base64').toString('hex');
    if (!spki.startsWith(P256_SPKI_PREFIX)) throw new TypeError('This is not a P-256 key.');
    return new PublicKey(Buffer.from(spki.slice(P256_SPKI_PREFIX.length), 'hex'));
  }
  const { kty, crv, x = '', y = '' } = given.key;
  if (kty !== 'EC' || crv !== 'P-256') throw new TypeError('This is not a P-256 key.');
  return new PublicKey(Buffer.concat([Buffer.of(4), Buffer.from(x, 'base64url'), Buffer.from(y, 'base64url')]));
}

export function verify(
  _algorithm: 'sha256',
  message: Uint8Array,
  given: PublicKey | { key: PublicKey; dsaEncoding: 'der' | 'ieee-p1363' },
  signature: Uint8Array,
): boolean {
  const { key, dsaEncoding } = given instanceof PublicKey ? { key: given, dsaEncoding: 'der' } : given;
  try {
    // Like OpenSSL, this takes both of the values of s that fit a signature.
    return p256.verify(signature, message, key.point, {
      format: dsaEncoding === 'der' ? 'der' : 'compact',
      lowS: false,
    });
  } catch {
    return false;
  }
}

/** For a message that comes in one `update`, as each chunk does. */
export function createCipheriv(_algorithm: 'aes-256-gcm', key: Uint8Array, nonce: Uint8Array) {
  let tag: Uint8Array | undefined;
  return {
    update(message: Uint8Array) {
      if (tag) throw new RangeError('This cipher takes one piece.');
      const sealed = gcm(key, nonce).encrypt(message);
      tag = sealed.subarray(-TAG_BYTES);
      return sealed.subarray(0, -TAG_BYTES);
    },
    final: () => new Uint8Array(),
    getAuthTag: () => tag,
  };
}

/** Files that the checks share with the vault import these, but no check calls them. */
function notForChecks(): never {
  throw new Error('The verifier cannot sign or decrypt.');
}

export {
  notForChecks as createDecipheriv,
  notForChecks as randomBytes,
  notForChecks as sign,
  notForChecks as timingSafeEqual,
};
