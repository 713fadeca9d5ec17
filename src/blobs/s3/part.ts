import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Payload } from './client.js';
import { BLOCK_BYTES, type Grant, type UploadMemory } from './memory.js';

const MiB = 1024 * 1024;
export const MAX_PARTS = 10_000;
const MIN_PART_BYTES = 5 * MiB;
const MAX_PART_BYTES = 5 * 1024 * MiB;

const EARLY_PARTS = 1000;
const MAX_EARLY_PART_BYTES = 8 * MiB;
const SMALL_BLOB_BYTES = 256 * 1024;

/** Hashing this much takes a few milliseconds. Then other requests get their turn. */
const BYTES_PER_TURN = MiB;

/**
 * Parts are equal, as some stores require, while 8 MiB ones reach `maxBytes`. Beyond that the first thousand stay at
 * 8 MiB, so that a high limit costs ordinary uploads no memory.
 */
export function partSize(number: number, maxBytes: number): number {
  const early = Math.min(Math.max(Math.ceil(maxBytes / MAX_PARTS), MIN_PART_BYTES), MAX_EARLY_PART_BYTES);
  if (number <= EARLY_PARTS) return early;
  const late = Math.ceil((maxBytes - early * EARLY_PARTS) / (MAX_PARTS - EARLY_PARTS));
  return Math.min(Math.max(late, early), MAX_PART_BYTES);
}

/** One part of a blob, held in memory from its first byte until S3 has it. */
export class Part {
  size = 0;
  private readonly capacity: number;
  private readonly sha256 = createHash('sha256');
  private readonly md5 = createHash('md5');
  private readonly blocks: Buffer[] = [];
  private readonly grants: Grant[] = [];
  private granted = 0;

  constructor(
    readonly number: number,
    maxBytes: number,
    private readonly memory: UploadMemory,
  ) {
    this.capacity = Math.min(partSize(number, maxBytes), memory.largestPart);
  }

  get isFull(): boolean {
    return this.size === this.capacity;
  }

  /** Copies in as much as fits, and returns the rest. */
  async fill(bytes: Uint8Array, signal: AbortSignal): Promise<Uint8Array> {
    let rest = bytes;
    while (rest.length > 0 && !this.isFull) {
      const block = this.blocks[Math.floor(this.size / BLOCK_BYTES)] ?? (await this.addBlock(signal));
      const offset = this.size % BLOCK_BYTES;
      const piece = rest.subarray(0, Math.min(BLOCK_BYTES - offset, this.capacity - this.size));
      block.set(piece, offset);
      this.sha256.update(piece);
      this.md5.update(piece);
      this.size += piece.length;
      rest = rest.subarray(piece.length);
      if (this.size % BYTES_PER_TURN === 0) await nextTurn();
    }
    return rest;
  }

  /** Ends the filling. The payload is valid until `release`. */
  payload(): Payload {
    // The cut keeps back what an earlier upload left in the last block.
    const blocks = this.blocks.map((block, index) => block.subarray(0, this.size - index * BLOCK_BYTES));
    return { blocks, size: this.size, sha256: this.sha256.digest('hex'), md5: this.md5.digest() };
  }

  release(): void {
    this.memory.release(this.grants.splice(0), this.blocks.splice(0));
  }

  private async addBlock(signal: AbortSignal): Promise<Buffer> {
    if (this.granted === this.size) {
      const grant = await this.memory.claim({ restOfPart: this.capacity - this.size, share: this.share() }, signal);
      this.grants.push(grant);
      this.granted += grant.bytes;
    }
    const block = this.memory.block();
    this.blocks.push(block);
    return block;
  }

  /** The less an upload has sent, the deeper it may draw, so large uploads always leave room for small ones. */
  private share(): number {
    if (this.number > 1) return 0.5;
    return this.size < SMALL_BLOB_BYTES ? 1 : 0.75;
  }
}
