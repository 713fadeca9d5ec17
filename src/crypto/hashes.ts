import { createHmac, hash } from 'node:crypto';

type Algorithm = 'sha256' | 'sha512';

export function hmac(algorithm: Algorithm, key: Uint8Array, message: string | Uint8Array): Buffer {
  return createHmac(algorithm, key).update(message).digest();
}

/** By way of a string, which spares Node a buffer with memory of its own. Checking a log takes millions of these. */
export function digest(algorithm: Algorithm, input: string | Uint8Array): Buffer {
  return Buffer.from(hash(algorithm, input, 'binary'), 'binary');
}
