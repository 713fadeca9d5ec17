import { VaultError } from '../../errors.js';
import type { DocumentContext } from '../context.js';
import { type Clearance, download, type Recipient } from '../download.js';

/** An ordinary download, for a reader inside the vault that asks for one piece at a time. */
export async function* pull(vault: DocumentContext, clearance: Clearance, signal: Recipient['signal']) {
  const { readable, writable } = new TransformStream<Buffer, Buffer>();
  const writer = writable.getWriter();
  // Copied, because the download reuses its buffer while the reader may still hold the piece.
  const send = (bytes: Buffer) => writer.write(Buffer.from(bytes)).catch(readerLeft);
  const sending = download(vault, clearance, { signal, granted() {}, begin() {}, send }).then(
    () => writer.close(),
    (error) => writer.abort(error),
  );
  const ended = sending.catch(() => {});
  try {
    yield* readable;
  } finally {
    // So that the transfer has its entry, however the reader stopped.
    await ended;
  }
}

function readerLeft(): never {
  throw new VaultError('client_disconnected', 'The transfer was stopped by its receiver.');
}
