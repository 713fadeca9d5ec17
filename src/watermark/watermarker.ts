import { hkdfSync } from 'node:crypto';
import type { WatermarkLimits } from '../config/watermark.js';
import { Slots, type Waiter } from '../slots.js';
import { Buffers } from './buffers.js';
import { CODE_BYTES, signCode, verifyCode } from './code.js';
import { markableType } from './file-type.js';
import { type Job, MAX_CANDIDATES, Refused } from './job.js';
import { WorkerPool } from './worker-pool.js';

export { MARK_ID_BYTES } from './code.js';

const KEY_BYTES = 32;

interface Keys {
  tag: Buffer;
  hiding: Buffer;
  until?: string;
}

export interface Mark {
  id: Buffer;
  /** Undefined for today's key. */
  keyUsedUntil: string | undefined;
}

type LoadSuspect = () => Promise<{ suspect: Buffer; original?: Buffer }>;

/** Hides a mark id in a PDF, PNG or JPEG file, and finds it again. No file is parsed in this process. */
export class Watermarker {
  readonly buffers: Buffers;
  readonly #keys: Keys;
  readonly #earlierKeys: Keys[];
  readonly #slots: Slots;
  readonly #pool: WorkerPool;

  constructor(
    key: Buffer,
    readonly limits: WatermarkLimits,
    earlier: readonly { watermark: Buffer; until: string }[] = [],
  ) {
    if (key.length !== KEY_BYTES) throw new RangeError(`A watermark key has ${KEY_BYTES} bytes, not ${key.length}.`);
    this.#keys = deriveKeys(key);
    this.#earlierKeys = earlier.map(({ watermark, until }) => ({ ...deriveKeys(watermark), until }));
    this.#slots = new Slots(
      limits.concurrency,
      limits.maxWaiting,
      'Too many files are waiting for a watermark worker.',
    );
    this.buffers = new Buffers(limits);
    this.#pool = new WorkerPool(limits);
  }

  /**
   * A copy of the file from which the mark has been read back, or `not_markable` with the reason.
   * `load` is called only when a worker is free, so a waiting request holds no file in memory.
   */
  async mark(load: () => Promise<Buffer>, markId: Buffer, waiter?: Waiter): Promise<Buffer> {
    const code = signCode(this.#keys.tag, markId);
    return this.#inTurn('mark', waiter, async () => {
      const file = await load();
      const type = markableType(file);
      if (!type) throw new Refused('unsupported_type');
      if (file.length > this.limits.maxBytes) throw new Refused('too_many_bytes');
      return this.#pool.run({ task: 'mark', type, file, code, ...this.#jobSettings(this.#keys) });
    });
  }

  /**
   * Every authentic mark id in the suspect. With the original, a scaled image is read too.
   * A PDF or image that cannot be examined gives `not_markable`, since an empty list would clear it.
   * Files of other types are never marked, and give an empty list.
   */
  async detect(load: LoadSuspect, waiter?: Waiter): Promise<Buffer[]> {
    return (await this.findMarks(load, waiter)).map(({ id }) => id);
  }

  /** Like `detect`, and says which of the marks were made under a key that has since been replaced. */
  async findMarks(load: LoadSuspect, waiter?: Waiter): Promise<Mark[]> {
    return this.#inTurn('read', waiter, async () => {
      const { suspect, original } = await load();
      const type = markableType(suspect);
      if (!type) return [];
      if (suspect.length > this.maxSuspectBytes) throw new Refused('too_many_bytes');
      const isImage = original && ['png', 'jpeg'].includes(markableType(original) ?? '');
      const job = { task: 'read', type, file: suspect, original: isImage ? original : undefined } as const;
      const marks: Mark[] = [];
      for (const keys of [this.#keys, ...this.#earlierKeys]) {
        const codes = await this.#pool.run({ ...job, ...this.#jobSettings(keys) });
        for (const id of this.#authenticIds(keys, codes)) marks.push({ id, keyUsedUntil: keys.until });
      }
      return marks;
    });
  }

  /** A marked copy can be larger than its original, and must still be traceable. */
  get maxSuspectBytes(): number {
    return this.limits.maxBytes * 4;
  }

  /** Stops the workers. Running and waiting calls fail with `busy`. */
  close(): Promise<void> {
    return this.#pool.close();
  }

  #jobSettings({ hiding }: Keys) {
    return { hidingKey: hiding, maxPixels: this.limits.maxPixels, maxOutputBytes: this.maxSuspectBytes };
  }

  async #inTurn<T>(task: Job['task'], waiter: Waiter | undefined, work: () => Promise<T>): Promise<T> {
    try {
      return await this.#slots.run(() => {
        this.#pool.assertOpen();
        return work();
      }, waiter);
    } catch (error) {
      throw error instanceof Refused ? error.toVaultError(task) : error;
    }
  }

  #authenticIds({ tag }: Keys, codes: Buffer): Buffer[] {
    const ids = new Map<string, Buffer>();
    const end = Math.min(codes.length, MAX_CANDIDATES * CODE_BYTES);
    for (let at = 0; at < end; at += CODE_BYTES) {
      const id = verifyCode(tag, codes.subarray(at, at + CODE_BYTES));
      if (id) ids.set(id.toString('hex'), id);
    }
    return [...ids.values()];
  }
}

function deriveKeys(key: Buffer): Keys {
  return { tag: deriveKey(key, 'tag'), hiding: deriveKey(key, 'hiding') };
}

function deriveKey(key: Buffer, purpose: string): Buffer {
  return Buffer.from(hkdfSync('sha256', key, '', `cryptguard/v1/watermark/${purpose}`, KEY_BYTES));
}
