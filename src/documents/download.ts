import { randomBytes } from 'node:crypto';
import type { Entry } from '../audit/entry.js';
import { hasCode, VaultError } from '../errors.js';
import { MARK_ID_BYTES } from '../watermark/watermarker.js';
import type { Document } from './catalogue.js';
import type { DocumentContext } from './context.js';
import { type Purpose, withPlaintext } from './plaintext.js';
import type { ByteRange } from './transfer/read-blob.js';
import { assertFitsMarker } from './watermarks.js';

/** A document, and the right by which someone may download it. */
export type Grant = Pick<Purpose, 'actor' | 'rights' | 'permission' | 'record'> & { document: Document };

/** Where a download goes. */
export interface Recipient {
  signal: AbortSignal;
  /** Called once, just before the first bytes, with how many there will be. */
  begin(length: number): void;
  /** Resolves when it is done with the bytes. */
  send(bytes: Buffer): Promise<void>;
}

/**
 * Sends a document, or a range of it. A watermarked one is always sent whole and marked.
 * `document.download` is committed before the first byte, and `document.transfer` says how the sending ended.
 */
export async function download(vault: DocumentContext, grant: Grant, to: Recipient, range?: ByteRange): Promise<void> {
  const { document } = grant;
  if (document.watermark) return downloadMarked(vault, grant, to);

  const details = { range: range && `${range.start}-${range.end - 1}` };
  const purpose: Purpose = {
    ...grant,
    event: { action: 'document.download', details },
    signal: to.signal,
    mayReuse: !!range,
  };
  const length = range ? range.end - range.start : document.size;
  await withPlaintext(vault, document, purpose, ({ entry, read }) =>
    transfer(vault, grant, entry, read(range), length, to),
  );
}

async function downloadMarked(vault: DocumentContext, grant: Grant, to: Recipient): Promise<void> {
  const markId = randomBytes(MARK_ID_BYTES);
  const details = { markId: markId.toString('hex') };
  const purpose: Purpose = { ...grant, event: { action: 'document.download', details }, signal: to.signal };
  let entry: Entry | undefined;
  const load = () =>
    withPlaintext(vault, grant.document, purpose, (plaintext) => {
      entry = plaintext.entry;
      return plaintext.readAll();
    });
  assertFitsMarker(vault, grant.document);
  const marked = await vault.watermarker.mark(load, markId);
  await transfer(vault, grant, entry as Entry, [marked], marked.length, to);
}

async function transfer(
  { audit, metrics, logger }: DocumentContext,
  { actor, document }: Grant,
  download: Entry,
  pieces: AsyncIterable<Buffer> | Buffer[],
  length: number,
  to: Recipient,
): Promise<void> {
  let bytesSent: number | undefined;
  let failure: unknown;
  try {
    for await (const piece of pieces) {
      if (bytesSent === undefined) to.begin(length);
      // Counted first: the client may get any part of a piece whose sending fails.
      bytesSent = (bytesSent ?? 0) + piece.length;
      await to.send(piece);
    }
  } catch (error) {
    failure = error;
  }

  metrics.contentBytes.inc({ direction: 'out' }, bytesSent ?? 0);
  const outcome = !failure ? 'success' : hasCode(failure, 'integrity_failure') ? 'integrity_failure' : 'error';
  const code = failure ? (failure instanceof VaultError ? failure.code : 'internal_error') : undefined;
  const details = { downloadId: download.id, bytesSent: bytesSent ?? 0, code };
  await audit
    .record(actor, { action: 'document.transfer', outcome, documentId: document.id, details })
    .catch((error) => logger.error({ error, ...details }, 'The end of a transfer could not be logged'));
  if (failure) throw failure;
}
