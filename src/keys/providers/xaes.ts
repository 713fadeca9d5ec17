import { type Cipher, createCipheriv, createDecipheriv, type KeyObject, randomBytes } from 'node:crypto';

const NONCE_BYTES = 24;
const TAG_BYTES = 16;

/**
 * XAES-256-GCM (c2sp.org/XAES-256-GCM), as `nonce ‖ ciphertext ‖ tag`.
 *
 * Plain AES-GCM allows only 2^32 random nonces per key, and nodes share no counter. Here the first half of a 24-byte
 * nonce derives a subkey for AES-256-GCM, which lifts that limit at the cost of two AES blocks.
 */
export class Xaes256Gcm {
  /** The bare block cipher. ECB keeps no state between blocks, so one object serves every call. */
  readonly #aes: Cipher;
  readonly #k1: Buffer;

  constructor(key: KeyObject) {
    this.#aes = createCipheriv('aes-256-ecb', key, null);
    this.#k1 = double(this.#aes.update(Buffer.alloc(16)));
  }

  encrypt(plaintext: Buffer, associatedData: Buffer): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#subkey(nonce), nonce.subarray(12)).setAAD(associatedData);
    return Buffer.concat([nonce, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined unless the message is authentic. */
  decrypt(message: Buffer, associatedData: Buffer): Buffer | undefined {
    if (message.length < NONCE_BYTES + TAG_BYTES) return undefined;
    const nonce = message.subarray(0, NONCE_BYTES);
    const decipher = createDecipheriv('aes-256-gcm', this.#subkey(nonce), nonce.subarray(12));
    decipher.setAAD(associatedData).setAuthTag(message.subarray(-TAG_BYTES));
    const plaintext = decipher.update(message.subarray(NONCE_BYTES, -TAG_BYTES));
    try {
      decipher.final();
      return plaintext;
    } catch {
      return undefined;
    }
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
  const carry = (index: number) => (index < 15 ? block.readUInt8(index + 1) >> 7 : reduction);
  return Buffer.from(block.map((byte, index) => (byte << 1) ^ carry(index)));
}
