import { CHUNK_BYTES, HEADER_BYTES, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import { SEGMENT_CHUNKS } from '../../crypto/segments.js';

/**
 * Chunks travel in batches, because each trip to the disk, a socket or a thread costs about as much as a chunk.
 * A batch holds one segment, which can so be checked and decrypted where it lies.
 */
export const BATCH_CHUNKS = SEGMENT_CHUNKS;
export const BATCH_BYTES = HEADER_BYTES + BATCH_CHUNKS * STORED_CHUNK_BYTES;
export const BATCH_PLAINTEXT_BYTES = BATCH_CHUNKS * CHUNK_BYTES;
/** Plaintext to encrypt fills a batch from here on. The room in front is what the header and the tags will take. */
export const PLAINTEXT_START = BATCH_BYTES - BATCH_PLAINTEXT_BYTES;

/** A buffer of `BATCH_BYTES` that owns its memory, so that it can move between threads without a copy. */
export type Batch = Buffer<ArrayBuffer>;
