import type { OpenBlob } from '../../blobs/blob-store.js';
import { hashOfSegment, pageOf, segmentBounds, segmentOf } from '../../crypto/segments.js';
import type { Batch } from './batch.js';
import type { Bulk } from './bulk.js';
import { tampered } from './open-blob.js';
import { damagedSegment, type Opener } from './pass.js';
import { type BatchSource, type ByteRange, chunksOf, plaintextOf } from './read-blob.js';
import type { SegmentList } from './segment-lists.js';

/** Reads a blob by whole segments, and decrypts none that lacks its signed hash. `size` counts plaintext. */
export class SegmentReader {
  /** The segment that `checkStart` read, kept so that the store is not asked for it twice. */
  private kept: { segment: number; batch: Batch } | undefined;

  constructor(
    private readonly bulk: Bulk,
    private readonly blob: OpenBlob,
    private readonly size: number,
    private readonly list: SegmentList,
  ) {}

  /** Checks the header and the first segment of a range, so that damage there is found before the key is unwrapped. */
  async checkStart(header: Buffer, range: ByteRange): Promise<void> {
    const { first, until } = this.segmentsOf(range);
    const page = await this.list(pageOf(first));
    if (!page.header.equals(header)) throw tampered("The blob's header is not the one that was signed.");

    const unchecked = this.bulk.take();
    const { end, signedHash } = await this.read(unchecked, first, until);
    const pass = this.bulk.beginPass({ work: 'hash' }, end);
    const [{ batch }, found] = await Promise.all([pass.update(unchecked, end), pass.finish()]);
    if (found !== signedHash) throw damagedSegment(first);
    this.kept = { segment: first, batch };
  }

  /** Yields authenticated plaintext. Each piece is valid only until the next is asked for. */
  async *decrypt(opener: Opener, range: ByteRange): AsyncGenerator<Buffer> {
    const { first, count, from, until } = this.segmentsOf(range);
    const source: BatchSource = { count, fill: (batch, index) => this.read(batch, first + index, until) };
    const plan = { work: 'decrypt segments', ...chunksOf(range, this.size), ...opener } as const;
    yield* plaintextOf(this.bulk, this.bulk.beginPass(plan, until - from), source, range);
  }

  /** The segments that a range touches, and the bytes of the blob that they take. */
  private segmentsOf(range: ByteRange) {
    const { firstChunk, endChunk } = chunksOf(range, this.size);
    const first = segmentOf(firstChunk);
    const last = segmentOf(endChunk - 1);
    const from = segmentBounds(first, this.size).start;
    const until = segmentBounds(last, this.size).end;
    return { first, count: last - first + 1, from, until };
  }

  private async read(into: Batch, segment: number, until: number) {
    const signedHash = hashOfSegment(await this.list(pageOf(segment)), segment);
    const { start, end } = segmentBounds(segment, this.size);
    const length = end - start;
    if (this.kept?.segment === segment) {
      this.kept.batch.copy(into, 0, 0, length);
      this.bulk.giveBack(this.kept.batch);
      this.kept = undefined;
    } else {
      await this.blob.read(into.subarray(0, length), start, until);
    }
    return { end: length, signedHash };
  }
}
