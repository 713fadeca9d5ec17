import { on } from 'node:events';
import type { Readable } from 'node:stream';
import { SpentBuffers } from '../crypto/spent-buffers.js';
import { VaultError } from '../errors.js';

/**
 * The bytes of `file`, a part of `request`, as they came off the socket: a stream's own iterator would join them,
 * which is one more copy. Each piece is valid only until the next is asked for.
 */
export async function* piecesOf(file: Readable, request: Readable): AsyncGenerator<Buffer> {
  const spent = new SpentBuffers();
  // A host app may listen to the request too, and keep what it sees.
  const isOnlyReader = request.listenerCount('data') <= 1;
  if (!file.destroyed) {
    for await (const [piece] of on(file, 'data', { close: ['end', 'close'], highWaterMark: 2 })) {
      yield piece;
      // A read that the piece does not fill also holds other parts of the request.
      if (isOnlyReader && piece.length === piece.buffer.byteLength) spent.add(piece);
    }
  }
  if (!file.readableEnded) throw file.errored ?? new VaultError('invalid_multipart', 'A file was cut short.');
}
