import { createHash, randomUUID } from 'node:crypto';
import type { S3 } from '@aws-sdk/client-s3';
import { VaultError } from '../../errors.js';
import { type Digests, payloadOf, putObject, type S3Object } from './client.js';
import { isAnswer } from './errors.js';
import { S3Reader } from './reader.js';

const READ_BYTES = 256 * 1024;

/** What a store says about a body that it has taken. */
export interface Acknowledgement {
  ETag?: string;
  ServerSideEncryption?: string;
}

/**
 * Decides whether the store holds the bytes that were sent. Success alone does not show it, because a store may ignore
 * the digests that come with a body.
 */
export class Confirmer {
  private digestTrial: Promise<boolean> | undefined;

  constructor(
    private readonly s3: S3,
    /** Where an empty object does no harm, and is swept up after a crash. */
    private readonly markOf: (id: string) => S3Object,
  ) {}

  /** Whether the answer to a PUT of an object or a part is proof enough. If it is not, call `readBack`. */
  async vouchesFor(answer: Acknowledgement, { md5 }: Digests): Promise<boolean> {
    if (isSameTag(answer.ETag, md5.toString('hex'))) return true;
    // Under SSE-KMS an ETag is no MD5, so the proof is that the store would have refused a damaged body.
    return hasOpaqueTag(answer) && this.refusesWrongDigests();
  }

  /** Fails unless the object consists of exactly these parts. */
  async readBack(object: S3Object, parts: Digests[]): Promise<void> {
    const reader = await S3Reader.open(this.s3, object);
    try {
      if (reader?.size !== totalSize(parts)) throw unconfirmed();
      let start = 0;
      for (const { size, sha256 } of parts) {
        if ((await hashRange(reader, start, start + size)) !== sha256) throw unconfirmed();
        start += size;
      }
    } finally {
      await reader?.close();
    }
  }

  /** Asks the store once. A trial that breaks off is repeated for the next body. */
  private refusesWrongDigests(): Promise<boolean> {
    this.digestTrial ??= this.sendWrongDigest().catch(() => {
      this.digestTrial = undefined;
      return false;
    });
    return this.digestTrial;
  }

  private async sendWrongDigest(): Promise<boolean> {
    const mark = this.markOf(randomUUID());
    try {
      await putObject(this.s3, mark, { ...payloadOf('trial'), md5: payloadOf('another body').md5 });
    } catch (error) {
      if (isAnswer(error, 'BadDigest', 'InvalidDigest')) return true;
      throw error;
    }
    await this.s3.deleteObject(mark);
    return false;
  }
}

export function hasOpaqueTag({ ETag, ServerSideEncryption = '' }: Acknowledgement): boolean {
  return Boolean(ETag) && ServerSideEncryption.startsWith('aws:kms');
}

/** Stores differ in the quotes and the case of an ETag. */
export function isSameTag(one: string | undefined, other: string | undefined): boolean {
  const bare = (tag: string) => tag.replaceAll('"', '').toLowerCase();
  return !!one && !!other && bare(one) === bare(other);
}

/** The ETag that S3 gives an object made of these parts. */
export function multipartTag(parts: Digests[]): string {
  const hash = createHash('md5');
  for (const { md5 } of parts) hash.update(md5);
  return `${hash.digest('hex')}-${parts.length}`;
}

export function totalSize(parts: Digests[]): number {
  return parts.reduce((sum, { size }) => sum + size, 0);
}

export function unconfirmed(cause?: unknown): VaultError {
  return new VaultError('storage_unavailable', 'S3 does not hold the bytes that were sent to it.', { cause });
}

async function hashRange(reader: S3Reader, start: number, end: number): Promise<string> {
  const hash = createHash('sha256');
  const buffer = Buffer.alloc(Math.min(READ_BYTES, end - start));
  for (let position = start; position < end; position += buffer.length) {
    const piece = buffer.subarray(0, end - position);
    await reader.read(piece, position, reader.size).catch((cause) => {
      throw unconfirmed(cause);
    });
    hash.update(piece);
  }
  return hash.digest('hex');
}
