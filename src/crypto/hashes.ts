import { hash } from 'node:crypto';

const BLOCK_BYTES = { sha256: 64, sha512: 128 };
type Algorithm = keyof typeof BLOCK_BYTES;

/**
 * HMAC (RFC 2104) for keys of at most one block. A listing needs two for each file, and `createHmac` spends most of its time
 * on a native object and a buffer that the collector must then find; two one-shot hashes leave neither.
 */
export function hmac(algorithm: Algorithm, key: Uint8Array, message: string | Uint8Array): Buffer {
  const inner = hashAfterKey(algorithm, key, 0x36, typeof message === 'string' ? Buffer.from(message) : message);
  return hashAfterKey(algorithm, key, 0x5c, inner);
}

function hashAfterKey(algorithm: Algorithm, key: Uint8Array, pad: number, message: Uint8Array): Buffer {
  const block = BLOCK_BYTES[algorithm];
  if (key.length > block) throw new RangeError('This HMAC key is longer than a block.');
  const input = Buffer.allocUnsafe(block + message.length);
  for (let at = 0, { length } = key; at < block; at++) input[at] = at < length ? (key[at] as number) ^ pad : pad;
  input.set(message, block);
  return digest(algorithm, input);
}

/** By way of a string, which spares Node a buffer with memory of its own. */
export function digest(algorithm: Algorithm, input: string | Uint8Array): Buffer {
  return Buffer.from(hash(algorithm, input, 'binary'), 'binary');
}
