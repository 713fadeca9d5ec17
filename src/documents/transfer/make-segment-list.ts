import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BlobStore, OpenBlob } from '../../blobs/blob-store.js';
import { HEADER_BYTES } from '../../crypto/chunked-cipher.js';
import {
  HASH_BYTES,
  type Page,
  pageOf,
  type SignedBlob,
  segmentBounds,
  segmentCount,
  signPage,
} from '../../crypto/segments.js';
import type { SigningKeys } from '../../crypto/signing-keys.js';
import type { Cancellation } from '../../errors.js';
import type { Bulk } from './bulk.js';
import { assertWholeHash, openBlob } from './open-blob.js';
import { type BatchSource, readThrough } from './read-blob.js';

export interface ListMaker {
  blobs: Pick<BlobStore, 'open'>;
  signing: SigningKeys;
  bulk: Bulk;
}

/** Reads the blob once. It signs the hashes of its segments only if those same bytes have the receipt's whole hash. */
export async function makeSegmentList(vault: ListMaker, signed: SignedBlob, signal: Cancellation): Promise<Page[]> {
  const blob = await openBlob(vault.blobs, signed);
  const { whole, header, hashes } = await hashSegments(vault.bulk, blob, signed.size, signal).finally(() =>
    blob.close(),
  );
  assertWholeHash(whole, signed);

  const pages: Page[] = [];
  const lastPage = pageOf(segmentCount(signed.size) - 1);
  for (let page = 0; page <= lastPage; page++) {
    pages.push(await signPage(signed, page, header, hashes, vault.signing.active));
    // A huge document has thousands of pages, and requests must not wait for them all.
    await nextTurn();
  }
  return pages;
}

async function hashSegments(bulk: Bulk, blob: OpenBlob, size: number, signal: Cancellation) {
  const segments: BatchSource = {
    count: segmentCount(size),
    async fill(batch, segment) {
      const { start, end } = segmentBounds(segment, size);
      await blob.read(batch.subarray(0, end - start), start, blob.size);
      return { end: end - start };
    },
  };
  const results = Buffer.alloc(HEADER_BYTES + segments.count * HASH_BYTES);
  let filled = 0;

  // A pass that began after shutdown would start a thread that nothing stops.
  signal.throwIfAborted();
  const pass = bulk.beginPass({ work: 'hash segments' }, blob.size);
  try {
    for await (const result of readThrough(bulk, pass, segments)) {
      signal.throwIfAborted();
      filled += result.copy(results, filled);
    }
  } catch (error) {
    pass.finish().catch(() => {});
    throw error;
  }
  const whole = await pass.finish();
  return { whole, header: results.subarray(0, HEADER_BYTES), hashes: results.subarray(HEADER_BYTES) };
}
