import type { Readable } from 'node:stream';
import { SpentBuffers } from '../crypto/spent-buffers.js';
import { VaultError } from '../errors.js';

const PIECES_AHEAD = 3;

/**
 * The bytes of `file`, a part of `request`, as they came off the socket: a stream's own iterator would join them,
 * which is one more copy. Each piece is valid only until the next is asked for.
 */
export async function* piecesOf(file: Readable, request: Readable): AsyncGenerator<Buffer> {
  const [arrived, spent] = [[] as Buffer[], new SpentBuffers()];
  // A host app may listen to the request too, and keep what it sees.
  const isOnlyReader = request.listenerCount('data') <= 1;
  let wake = () => {};
  file.once('close', () => wake());
  file.on('data', (piece: Buffer) => {
    if (arrived.push(piece) >= PIECES_AHEAD) file.pause();
    wake();
  });

  while (arrived.length > 0 || !file.destroyed) {
    const piece = arrived.shift();
    if (piece) {
      yield piece;
      // A read that the piece does not fill also holds other parts of the request.
      if (isOnlyReader && piece.length === piece.buffer.byteLength) spent.add(piece);
    } else {
      await new Promise<void>((resolve) => {
        wake = resolve;
        file.resume();
      });
    }
  }
  if (!file.readableEnded) throw file.errored ?? new VaultError('invalid_multipart', 'A file was cut short.');
}
