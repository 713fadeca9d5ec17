import { ApiError } from './api-error.js';

const END = { signature: 0x06054b50, bytes: 22 };
const LOCATOR_64 = { signature: 0x07064b50, bytes: 20 };
const END_64_BYTES = 56;
const TAIL_BYTES = LOCATOR_64.bytes + END.bytes;

/** Passes a ZIP on, and fails unless it ends with its own directory. A proxy can make a cut look like a clean end. */
export async function* wholeZip<Bytes extends Uint8Array>(pieces: AsyncIterable<Bytes>): AsyncGenerator<Bytes> {
  const tail = new Uint8Array(TAIL_BYTES);
  let size = 0;
  for await (const piece of pieces) {
    const last = piece.subarray(-TAIL_BYTES);
    tail.copyWithin(0, last.length).set(last, TAIL_BYTES - last.length);
    size += piece.length;
    yield piece;
  }
  if (!endsArchive(new DataView(tail.buffer), size)) {
    throw new ApiError({ code: 'connection_failed', detail: 'The archive broke off before its end.' });
  }
}

/** The offsets tell the archive's own end from that of a ZIP file stored inside it. */
function endsArchive(tail: DataView, size: number): boolean {
  const end = LOCATOR_64.bytes;
  if (tail.getUint32(end, true) !== END.signature) return false;
  if (tail.getUint32(0, true) === LOCATOR_64.signature) {
    return Number(tail.getBigUint64(8, true)) + END_64_BYTES + TAIL_BYTES === size;
  }
  const directoryBytes = tail.getUint32(end + 12, true);
  const directoryOffset = tail.getUint32(end + 16, true);
  return directoryOffset + directoryBytes + END.bytes === size;
}
