import type { WatermarkLimits } from '../config/watermark.js';
import { Slots } from '../slots.js';
import { atPace, type Paced } from './pace.js';

interface Outgoing extends Paced {
  readonly expectedBytes: number;
  make(): Promise<Buffer>;
  send(copy: Buffer): Promise<void>;
}

interface Incoming<Received, Result> extends Paced {
  /** The most that `receive` can bring. */
  readonly expectedBytes: number;
  receive(): Promise<Received>;
  examine(received: Received): Promise<Result>;
}

/**
 * Bounds the whole files that this process holds for clients, with one slot for each byte.
 * Downloads and traces have a budget each, so that one large trace does not hold up every download.
 */
export class Buffers {
  readonly #copyBytes: Slots;
  readonly #suspectBytes: Slots;
  /** A copy's size is known only once it is made. Few are made at once, so few can overdraw the budget. */
  readonly #copiesBeingMade: Slots;

  constructor(private readonly limits: WatermarkLimits) {
    const { bufferBytes, concurrency, maxWaiting } = limits;
    const tooManyDownloads = 'Too many watermarked downloads are under way.';
    this.#copiesBeingMade = new Slots(concurrency, maxWaiting, tooManyDownloads);
    this.#copyBytes = new Slots(bufferBytes, concurrency, tooManyDownloads);
    this.#suspectBytes = new Slots(bufferBytes, maxWaiting, 'Too many files are waiting to be traced.');
  }

  get waiting(): { downloads: number; traces: number } {
    return { downloads: this.#copiesBeingMade.waiting + this.#copyBytes.waiting, traces: this.#suspectBytes.waiting };
  }

  /** Makes a marked copy once there is memory for it, and counts it until it has been sent. */
  async sendCopy(outgoing: Outgoing): Promise<void> {
    const { copy, memory } = await this.#copiesBeingMade.run(() => this.#makeCopy(outgoing), outgoing.client);
    try {
      await this.#atPace(outgoing, this.#copyBytes, () => outgoing.send(copy));
    } finally {
      memory.release();
    }
  }

  /** Reads a file once there is memory for it, and counts it until it has been examined. */
  async receiveSuspect<Received extends { file: Buffer }, Result>(incoming: Incoming<Received, Result>) {
    const memory = await this.#suspectBytes.take(incoming.expectedBytes, incoming.client);
    try {
      const received = await this.#atPace(incoming, this.#suspectBytes, () => incoming.receive());
      memory.resize(received.file.length);
      return await incoming.examine(received);
    } finally {
      memory.release();
    }
  }

  async #makeCopy(outgoing: Outgoing) {
    const memory = await this.#copyBytes.take(outgoing.expectedBytes, outgoing.client);
    try {
      const copy = await outgoing.make();
      memory.resize(copy.length);
      return { copy, memory };
    } catch (error) {
      memory.release();
      throw error;
    }
  }

  #atPace<T>(paced: Paced, budget: Slots, transfer: () => Promise<T>): Promise<T> {
    return atPace(paced, this.limits.stallMs, () => budget.waiting > 0, transfer);
  }
}
