import type { Readable } from 'node:stream';
import { SpentBuffers } from './spent-buffers.js';

const PIECES_AHEAD = 3;

/**
 * A stream's bytes as they came off the socket: its own iterator would join them, which is one more copy.
 * Each piece is valid only until the next is asked for, and is then freed, unless someone else has seen it too.
 */
export async function* piecesOf(stream: Readable, { seenByOthers = false } = {}): AsyncGenerator<Buffer> {
  const arrived: Buffer[] = [];
  const spent = new SpentBuffers();
  let wake = () => {};
  stream.once('close', () => wake());
  stream.on('data', (piece: Buffer) => {
    arrived.push(piece);
    if (arrived.length >= PIECES_AHEAD) stream.pause();
    wake();
  });

  while (arrived.length > 0 || !stream.destroyed) {
    const piece = arrived.shift();
    if (piece) {
      yield piece;
      // A read that the piece does not fill also holds bytes that are not ours.
      if (!seenByOthers && piece.length === piece.buffer.byteLength) spent.add(piece);
    } else {
      await new Promise<void>((resolve) => {
        wake = resolve;
        stream.resume();
      });
    }
  }
  if (!stream.readableEnded) throw stream.errored ?? new Error('The stream was cut short.');
}
