import { blobSize, chunkCount, chunkOffset, HEADER_BYTES } from './chunked-cipher.js';
import { isSignedBy, type SigningKey, signText, type TrustedKey } from './signing-keys.js';

// A segment list is the SHA-256 of each segment of a blob. It is signed page by page, so that a range costs the same
// in a document of any size.

export const SEGMENT_CHUNKS = 64;
export const PAGE_SEGMENTS = 64;
export const HASH_BYTES = 32;

const PAGE_BYTES = PAGE_SEGMENTS * HASH_BYTES;
/** Nothing else that the signing key signs starts with this line. */
const FORMAT = 'cryptguard-segments/v1';

/** What a receipt says of a blob. `size` counts plaintext. */
export interface SignedBlob {
  id: string;
  size: number;
  ciphertextSha256: string;
}

export interface Page {
  page: number;
  /** The blob's header, which yields the key. Every page repeats it, so that no range needs the first segment. */
  header: Buffer;
  hashes: Buffer;
  signature: Buffer;
}

export function segmentCount(plaintextBytes: number): number {
  return Math.ceil(chunkCount(plaintextBytes) / SEGMENT_CHUNKS);
}

export function segmentOf(chunk: number): number {
  return Math.floor(chunk / SEGMENT_CHUNKS);
}

/** Where a segment lies in its blob, up to but not including `end`. The first also holds the header. */
export function segmentBounds(segment: number, plaintextBytes: number): { start: number; end: number } {
  const start = segment === 0 ? 0 : chunkOffset(segment * SEGMENT_CHUNKS);
  const end = Math.min(chunkOffset((segment + 1) * SEGMENT_CHUNKS), blobSize(plaintextBytes));
  return { start, end };
}

export function pageOf(segment: number): number {
  return Math.floor(segment / PAGE_SEGMENTS);
}

/** In hex, from the page that `pageOf` names. */
export function hashOfSegment({ hashes }: Page, segment: number): string {
  const start = (segment % PAGE_SEGMENTS) * HASH_BYTES;
  return hashes.toString('hex', start, start + HASH_BYTES);
}

/** `hashes` are those of all segments. Only for a header and hashes from bytes that had the receipt's whole hash. */
export async function signPage(
  blob: SignedBlob,
  page: number,
  header: Buffer,
  hashes: Buffer,
  key: SigningKey,
): Promise<Page> {
  const content = { page, header, hashes: hashes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES) };
  return { ...content, signature: await signText(pageStatement(blob, content), key) };
}

/** Whether a trusted key signed this very page for this very blob. */
export function isPageOf(blob: SignedBlob, page: Page, trusted: readonly TrustedKey[]): boolean {
  const segments = Math.min(PAGE_SEGMENTS, segmentCount(blob.size) - page.page * PAGE_SEGMENTS);
  if (page.header.length !== HEADER_BYTES || page.hashes.length !== segments * HASH_BYTES) return false;
  return isSignedBy(pageStatement(blob, page), page.signature, trusted);
}

export function pageStatement(blob: SignedBlob, { page, header, hashes }: Omit<Page, 'signature'>): string {
  const lines = [FORMAT, blob.id, blob.ciphertextSha256, page, header.toString('hex')];
  for (let at = 0; at < hashes.length; at += HASH_BYTES) lines.push(hashes.toString('hex', at, at + HASH_BYTES));
  return `${lines.join('\n')}\n`;
}
