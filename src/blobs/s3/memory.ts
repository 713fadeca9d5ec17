export const BLOCK_BYTES = 64 * 1024;

/** Enough for one upload at full speed to allocate nothing. */
const MAX_SPARE_BLOCKS = 640;

export interface Demand {
  /** What the part still lacks, at most `largestPart`. */
  restOfPart: number;
  /** How much of the open half, from 0 to 1, may be in use for this demand to be met from it. */
  share: number;
}

export interface Grant {
  half: 'open' | 'reserved';
  bytes: number;
}

/**
 * The memory in which all uploads gather their parts.
 *
 * The *open* half is handed out a block at a time, so that a slow upload holds only what it has sent. On its own it
 * could fill with unfinished parts that all wait for more. The *reserved* half prevents that deadlock: it grants, in
 * order of arrival, all that a part still lacks, so whoever holds some of it can finish without asking again.
 */
export class UploadMemory {
  readonly largestPart: number;
  private readonly used = { open: 0, reserved: 0 };
  private readonly waiting = new Map<Demand, (grant: Grant) => void>();
  private readonly spareBlocks: Buffer[] = [];

  constructor(limit: number) {
    this.largestPart = wholeBlocks(limit / 2, Math.floor);
  }

  /** Waits for room for at least one more block. */
  async claim(demand: Demand, signal: AbortSignal): Promise<Grant> {
    signal.throwIfAborted();
    return (
      this.fromOpenHalf(demand) ??
      new Promise((resolve, reject) => {
        const withdraw = () => {
          this.waiting.delete(demand);
          reject(signal.reason);
          this.serve();
        };
        signal.addEventListener('abort', withdraw, { once: true });
        this.waiting.set(demand, (grant) => {
          signal.removeEventListener('abort', withdraw);
          resolve(grant);
        });
        this.serve();
      })
    );
  }

  /** Call only with a grant that covers it. */
  block(): Buffer {
    return this.spareBlocks.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
  }

  release(grants: Grant[], blocks: Buffer[]): void {
    for (const { half, bytes } of grants) this.used[half] -= bytes;
    this.spareBlocks.push(...blocks.slice(0, MAX_SPARE_BLOCKS - this.spareBlocks.length));
    this.serve();
  }

  private serve(): void {
    let firstInLine = true;
    for (const [demand, resolve] of this.waiting) {
      const grant = this.fromOpenHalf(demand) ?? (firstInLine ? this.fromReservedHalf(demand) : undefined);
      if (grant) {
        this.waiting.delete(demand);
        resolve(grant);
      } else {
        firstInLine = false;
      }
    }
  }

  private fromOpenHalf({ share }: Demand): Grant | undefined {
    return this.take('open', BLOCK_BYTES, this.largestPart * share);
  }

  private fromReservedHalf({ restOfPart }: Demand): Grant | undefined {
    return this.take('reserved', wholeBlocks(restOfPart, Math.ceil), this.largestPart);
  }

  private take(half: Grant['half'], bytes: number, ceiling: number): Grant | undefined {
    if (this.used[half] + bytes > ceiling) return undefined;
    this.used[half] += bytes;
    return { half, bytes };
  }
}

function wholeBlocks(bytes: number, round: (blocks: number) => number): number {
  return round(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}
