import type { BlobStore } from '../blobs/blob-store.js';

/** The checkpoint in the blob store, where a database writer cannot reach it. */
export class KeptCheckpoint {
  private last: string | undefined;
  private changedAt = Number.NEGATIVE_INFINITY;

  /** Some S3 stores, Cloudflare's R2 among them, refuse to have one object written more often than once a second. */
  constructor(
    private readonly blobs: BlobStore,
    private readonly minIntervalMs: number,
  ) {}

  /** How long until it may be replaced. A write by another node counts from when this one first saw it. */
  get waitMs(): number {
    return Math.max(0, this.changedAt + this.minIntervalMs - performance.now());
  }

  async read(): Promise<string | undefined> {
    const note = await this.blobs.readCheckpoint();
    if (note !== this.last) this.noteChange(note);
    return note;
  }

  /** Resolves with false if it is too soon. */
  async replace(note: string): Promise<boolean> {
    if (this.waitMs > 0) return false;
    await this.blobs.writeCheckpoint(note);
    this.noteChange(note);
    return true;
  }

  private noteChange(note: string | undefined): void {
    this.last = note;
    this.changedAt = performance.now();
  }
}
