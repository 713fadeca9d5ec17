import { type Cipher, createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { VaultError } from '../../errors.js';
import type { MasterKey } from '../master-key.js';

const NONCE_BYTES = 24;
const KEY_BYTES = 32;
const TAG_BYTES = 16;

/**
 * A master key held in this process. It wraps to `nonce ‖ ciphertext ‖ tag`, with the context as associated data.
 *
 * Plain AES-GCM allows only 2^32 random nonces per key, and nodes share no counter. XAES-256-GCM
 * (c2sp.org/XAES-256-GCM) lifts that limit for two AES blocks: half of a 24-byte nonce derives a subkey.
 */
export class LocalKey implements MasterKey {
  readonly id: string;
  /** The bare block cipher. ECB keeps no state between blocks, so one object serves every call. */
  readonly #aes: Cipher;
  readonly #k1: Buffer;

  /** The id does not say where the key was read from, so it can move between the environment and a file. */
  constructor(name: string, key: Buffer) {
    this.id = `local:${name}`;
    this.#aes = createCipheriv('aes-256-ecb', key, null);
    this.#k1 = double(this.#aes.update(Buffer.alloc(16)));
  }

  async wrap(key: Buffer, context: string): Promise<Buffer> {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#subkey(nonce), nonce.subarray(12));
    cipher.setAAD(Buffer.from(context));
    return Buffer.concat([nonce, cipher.update(key), cipher.final(), cipher.getAuthTag()]);
  }

  async unwrap(wrapped: Buffer, context: string): Promise<Buffer> {
    if (wrapped.length !== NONCE_BYTES + KEY_BYTES + TAG_BYTES) throw this.#rejected();
    const nonce = wrapped.subarray(0, NONCE_BYTES);
    const decipher = createDecipheriv('aes-256-gcm', this.#subkey(nonce), nonce.subarray(12));
    decipher.setAAD(Buffer.from(context)).setAuthTag(wrapped.subarray(-TAG_BYTES));
    const key = decipher.update(wrapped.subarray(NONCE_BYTES, -TAG_BYTES));
    try {
      decipher.final();
    } catch {
      throw this.#rejected();
    }
    return key;
  }

  #rejected(): VaultError {
    return new VaultError('integrity_failure', 'The wrapped key was altered, or made by another master key.');
  }

  /** The CMAC of `0x00 ‖ counter ‖ "X" ‖ 0x00 ‖ nonce[:12]`, for the counters 1 and 2. */
  #subkey(nonce: Buffer): Buffer {
    const half = nonce.subarray(0, 12);
    const blocks = Buffer.concat([Buffer.of(0, 1, 0x58, 0), half, Buffer.of(0, 2, 0x58, 0), half]);
    return this.#aes.update(blocks.map((byte, index) => byte ^ this.#k1.readUInt8(index % 16)));
  }
}

/** Doubling in GF(2^128), which gives CMAC's first subkey. It does not branch on the secret block. */
function double(block: Buffer): Buffer {
  const reduction = 0x87 & -(block.readUInt8(0) >> 7);
  return Buffer.from(
    block.map((byte, index) => (byte << 1) ^ (index < 15 ? block.readUInt8(index + 1) >> 7 : reduction)),
  );
}
