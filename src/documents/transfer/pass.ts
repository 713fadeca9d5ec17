import { createHash } from 'node:crypto';
import { CHUNK_BYTES, Decryptor, Encryptor, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import { BATCH_BYTES, PLAINTEXT_START } from './batch.js';

export interface BlobKey {
  key: Uint8Array;
  context: string;
}

/** Plain data, so that it can be sent to a thread. */
export type PassPlan =
  | { work: 'hash' }
  | ({ work: 'encrypt' } & BlobKey)
  | ({ work: 'decrypt'; header: Uint8Array; firstChunk: number } & BlobKey);

/** One run over a blob's batches, in order and in place. */
export interface Pass {
  /** Takes a batch that is filled up to `end`, and returns the length of the result that it now starts with. */
  update(batch: Buffer, end: number): number;
  /** The blob's SHA-256 in hex. Empty after decrypting. */
  finish(): string;
}

export function startPass(plan: PassPlan): Pass {
  if (plan.work === 'hash') return hashing((_batch, end) => end);
  if (plan.work === 'encrypt') return hashing(encrypting(new Encryptor(plan.key, plan.context)));
  return { update: decrypting(new Decryptor(plan.key, plan.context, plan.header), plan.firstChunk), finish: () => '' };
}

function hashing(produce: Pass['update']): Pass {
  const hash = createHash('sha256');
  return {
    update(batch, end) {
      const length = produce(batch, end);
      hash.update(batch.subarray(0, length));
      return length;
    },
    finish: () => hash.digest('hex'),
  };
}

/** A batch that is not full is the last, and ends in the short chunk. */
function encrypting(encryptor: Encryptor): Pass['update'] {
  let isFirst = true;
  return (batch, end) => {
    let length = isFirst ? encryptor.header.copy(batch) : 0;
    isFirst = false;
    for (let at = PLAINTEXT_START; at <= end && at < BATCH_BYTES; at += CHUNK_BYTES) {
      length = encryptor.encrypt(batch.subarray(at, Math.min(at + CHUNK_BYTES, end)), batch, length);
    }
    return length;
  };
}

function decrypting(decryptor: Decryptor, firstChunk: number): Pass['update'] {
  let index = firstChunk;
  return (batch, end) => {
    let length = 0;
    for (let at = 0; at < end; at += STORED_CHUNK_BYTES) {
      length = decryptor.decrypt(index++, batch.subarray(at, Math.min(at + STORED_CHUNK_BYTES, end)), batch, length);
    }
    return length;
  };
}
