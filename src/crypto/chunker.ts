import { CHUNK_BYTES } from './chunked-cipher.js';

/** Cuts pieces of any size into whole chunks. Only a chunk that straddles two pieces is copied. */
export class Chunker {
  private readonly carry = Buffer.allocUnsafe(CHUNK_BYTES);
  private carried = 0;

  /** Each chunk is valid until the next is taken. */
  *split(piece: Uint8Array): Generator<Uint8Array> {
    let at = 0;
    if (this.carried > 0) {
      at = Math.min(piece.length, CHUNK_BYTES - this.carried);
      this.carry.set(piece.subarray(0, at), this.carried);
      this.carried += at;
      if (this.carried < CHUNK_BYTES) return;
      yield this.carry;
    }
    for (; at + CHUNK_BYTES <= piece.length; at += CHUNK_BYTES) yield piece.subarray(at, at + CHUNK_BYTES);
    this.carry.set(piece.subarray(at));
    this.carried = piece.length - at;
  }

  /** The short, perhaps empty, chunk that ends the message. */
  last(): Uint8Array {
    return this.carry.subarray(0, this.carried);
  }
}
