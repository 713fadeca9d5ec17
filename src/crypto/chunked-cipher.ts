import { createCipheriv, createDecipheriv, randomBytes, timingSafeEqual } from 'node:crypto';
import { SpentBuffers } from '../buffers/spent-buffers.js';
import { VaultError } from '../errors.js';
import { hmac } from './hashes.js';

// Cobblestone-256 (c2sp.org/chunked-encryption): salt ‖ commitment ‖ chunks, each chunk one AES-256-GCM message.

export const CHUNK_BYTES = 16_384;
export const TAG_BYTES = 16;
export const STORED_CHUNK_BYTES = CHUNK_BYTES + TAG_BYTES;
export const SALT_BYTES = 24;
export const HEADER_BYTES = SALT_BYTES + 32;

const LABEL = Buffer.from('c2sp.org/chunked-encryption@v1+AEAD_AES_256_GCM\0');
const GCM = { authTagLength: TAG_BYTES };

/** The last chunk is always short, so a whole number of chunks ends in an empty one. */
export function chunkCount(plaintextBytes: number): number {
  return Math.floor(plaintextBytes / CHUNK_BYTES) + 1;
}

export function blobSize(plaintextBytes: number): number {
  return HEADER_BYTES + plaintextBytes + chunkCount(plaintextBytes) * TAG_BYTES;
}

export function chunkOffset(index: number): number {
  return HEADER_BYTES + index * STORED_CHUNK_BYTES;
}

/** Binds a blob and its wrapped key to one document. It holds nothing that can change. */
export function documentContext(documentId: string): string {
  return `cryptguard/v1/document/${documentId}`;
}

/** Encrypts one message, front to back. It numbers the chunks itself, so no caller can repeat a nonce. */
export class Encryptor {
  readonly header: Buffer;
  private readonly keys: ChunkKeys;
  private readonly spent = new SpentBuffers();
  private index = 0;
  private ended = false;

  /** Pass `salt` only to reproduce an existing blob's hash. */
  constructor(dataKey: Uint8Array, context: string, salt: Uint8Array = randomBytes(SALT_BYTES)) {
    this.keys = deriveKeys(dataKey, salt, context);
    this.header = Buffer.concat([salt, this.keys.commitment]);
  }

  /** Writes the next chunk and its tag into `out` and returns the new offset. A short chunk ends the message. */
  encrypt(chunk: Uint8Array, out: Uint8Array, offset: number): number {
    if (this.ended || chunk.length > CHUNK_BYTES) throw new RangeError('This chunk does not fit the message.');
    this.ended = chunk.length < CHUNK_BYTES;
    const gcm = createCipheriv('aes-256-gcm', this.keys.key, nonce(this.keys, this.index++), GCM);
    const ciphertext = gcm.update(chunk);
    out.set(ciphertext, offset);
    this.spent.add(ciphertext);
    gcm.final();
    out.set(gcm.getAuthTag(), offset + chunk.length);
    return offset + chunk.length + TAG_BYTES;
  }
}

/** Decrypts the chunks of one message, in any order. */
export class Decryptor {
  private readonly keys: ChunkKeys;
  private readonly spent = new SpentBuffers();

  constructor(dataKey: Uint8Array, context: string, header: Uint8Array) {
    this.keys = committedKeys(dataKey, context, header);
  }

  /** Writes chunk `index` into `out`, only after its tag is checked, and returns the new offset. */
  decrypt(index: number, stored: Uint8Array, out: Uint8Array, offset: number): number {
    const length = stored.length - TAG_BYTES;
    if (length < 0) throw new VaultError('integrity_failure', `Chunk ${index} of the blob is cut short.`);
    const gcm = createDecipheriv('aes-256-gcm', this.keys.key, nonce(this.keys, index), GCM);
    gcm.setAuthTag(stored.subarray(length));
    const unchecked = gcm.update(stored.subarray(0, length));
    try {
      gcm.final();
    } catch {
      throw new VaultError('integrity_failure', `Chunk ${index} of the blob fails authentication.`);
    }
    out.set(unchecked, offset);
    this.spent.add(unchecked);
    return offset + length;
  }
}

/** Fails unless the message that starts with `header` was made with this key and context. */
export function assertCommitment(dataKey: Uint8Array, context: string, header: Uint8Array): void {
  committedKeys(dataKey, context, header);
}

function committedKeys(dataKey: Uint8Array, context: string, header: Uint8Array): ChunkKeys {
  const keys = deriveKeys(dataKey, header.subarray(0, SALT_BYTES), context);
  if (header.length !== HEADER_BYTES || !timingSafeEqual(header.subarray(SALT_BYTES), keys.commitment)) {
    throw new VaultError('integrity_failure', "The blob was not made with this document's key.");
  }
  return keys;
}

interface ChunkKeys {
  key: Buffer;
  baseNonce: Buffer;
  commitment: Buffer;
}

/** HKDF-Expand with SHA-512, written out because Node's `hkdf` always runs the extract step too. */
function deriveKeys(dataKey: Uint8Array, salt: Uint8Array, context: string): ChunkKeys {
  const info = Buffer.concat([LABEL, salt, Buffer.from(context)]);
  const first = hmac('sha512', dataKey, Buffer.concat([info, Buffer.of(1)]));
  const second = hmac('sha512', dataKey, Buffer.concat([first, info, Buffer.of(2)]));
  const output = Buffer.concat([first, second]);
  return { key: output.subarray(0, 32), baseNonce: output.subarray(32, 44), commitment: output.subarray(44, 76) };
}

/** The base nonce XOR the big-endian index. Writing an index past 32 bits (64 TiB) throws. */
function nonce({ baseNonce }: ChunkKeys, index: number): Buffer {
  const bytes = Buffer.allocUnsafe(12);
  bytes.set(baseNonce);
  bytes.writeUInt32BE(index, 8);
  bytes.writeInt32BE(bytes.readInt32BE(8) ^ baseNonce.readInt32BE(8), 8);
  return bytes;
}
