import { MAX_NOTE_BYTES } from '../../crypto/attestation/note.js';
import { systemCode } from '../../errors.js';

export interface Reply {
  status: number;
  body: Buffer;
}

/** A witness or the authority gave no usable answer. The message is ours alone, never text that they sent. */
export class NoAnswer extends Error {}

const TIMEOUT_SECONDS = 10;

/** Bounded in time and in size. It follows no redirect, so only the configured address is ever asked. */
export async function post(url: string, type: string, body: string | Buffer, stopping?: AbortSignal): Promise<Reply> {
  stopping?.throwIfAborted();
  const attempt = new AbortController();
  const abort = () => attempt.abort();
  const timer = setTimeout(abort, TIMEOUT_SECONDS * 1000);
  stopping?.addEventListener('abort', abort);
  try {
    const { signal } = attempt;
    const response = await fetch(url, {
      method: 'POST',
      redirect: 'manual',
      headers: { 'content-type': type },
      body,
      signal,
    });
    return { status: response.status, body: await readAll(response) };
  } catch (error) {
    stopping?.throwIfAborted();
    if (error instanceof NoAnswer) throw error;
    if (attempt.signal.aborted) throw new NoAnswer(`It did not answer within ${TIMEOUT_SECONDS} seconds.`);
    throw new NoAnswer(`It cannot be reached (${systemCode((error as Error).cause) ?? 'network error'}).`);
  } finally {
    clearTimeout(timer);
    stopping?.removeEventListener('abort', abort);
  }
}

async function readAll(response: Response): Promise<Buffer> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of response.body ?? []) {
    size += piece.length;
    if (size > MAX_NOTE_BYTES) throw new NoAnswer(`Its answer is larger than ${MAX_NOTE_BYTES} bytes.`);
    pieces.push(piece);
  }
  return Buffer.concat(pieces);
}
