import { ApiError } from '../api-error.js';
import { checkReceipt } from '../receipts.js';
import { type Answer, path, type RequestOptions } from '../transport.js';
import type * as Api from '../types.js';
import type { Cancellable } from './base.js';
import { uploadFields } from './documents.js';
import { EverydayCalls } from './everyday.js';

/** A file that can be read again from any position. */
export interface ResumableFile {
  name: string;
  size: number;
  contentType?: string | undefined;
  /** The bytes from `start` up to, but not including, `end`. */
  slice(start: number, end: number): Promise<Uint8Array> | AsyncIterable<Uint8Array>;
}

export interface ResumableOptions extends Api.UploadOptions, Cancellable {
  /** An earlier upload of this very file to go on with. If the vault no longer has it, a new one is begun. */
  uploadId?: string | undefined;
  /** Keep the id to go on after this program has ended. */
  onBegun?(uploadId: string): Promise<void> | void;
  /** How many bytes the vault has acknowledged. */
  onProgress?(bytes: number): void;
  /** Called before each pause for a connection or a server that has failed. */
  onRetry?(error: ApiError): void;
  /** The most that one request sends. */
  chunkBytes?: number | undefined;
  /** The pauses between tries. They start over whenever the upload gets further. */
  retryDelaysMs?: readonly number[] | undefined;
}

const TUS = { 'Tus-Resumable': '1.0.0' };
const CHUNK_BYTES = 256 * 2 ** 20;
const RETRY_DELAYS_MS = [0, 1000, 2000, 4000, 8000, 15_000, 30_000, 60_000];

/** Uploads that go on after a lost connection, through tus. */
export class ResumableCalls<Bytes extends Uint8Array> extends EverydayCalls<Bytes> {
  /** Resolves once the document exists and its receipt has verified. */
  async uploadResumable(file: ResumableFile, options: ResumableOptions = {}): Promise<Api.Document> {
    const { signal, chunkBytes = CHUNK_BYTES } = options;
    const keys = await this.signingKeys();
    const earlier = options.uploadId === undefined ? undefined : await this.findUpload(options.uploadId);
    if (earlier && earlier.length !== file.size) {
      throw new ApiError({ code: 'conflict', detail: 'The upload to go on with is of a file of another size.' });
    }
    const id = earlier?.id ?? (await this.beginUpload(file, options));
    if (!earlier) await options.onBegun?.(id);

    let offset = earlier?.offset ?? 0;
    const step = async (hasFailed: boolean) => {
      if (hasFailed) offset = (await this.resumableUpload(id, signal)).offset;
      else if (offset < file.size)
        offset = await this.sendChunk(id, file, offset, Math.min(file.size, offset + chunkBytes), signal);
      options.onProgress?.(offset);
    };
    options.onProgress?.(offset);
    await untilDone(step, () => offset, file.size, options);

    const { document } = await this.resumableUpload(id, signal);
    if (document?.size !== file.size)
      throw new ApiError({ code: 'unexpected_answer', detail: 'The upload ended without its document.' });
    const { name, contentType = 'application/octet-stream' } = file;
    const described = { name, contentType, metadata: options.metadata ?? {}, ...document };
    await checkReceipt(described, keys);
    return described;
  }

  /** Your unfinished uploads. Each holds its whole length of your quota. */
  resumableUploads(): AsyncIterable<Api.Upload> {
    return this.transport.items('/v1/uploads');
  }

  async resumableUpload(id: string, signal?: AbortSignal): Promise<Api.Upload> {
    return this.transport.call('GET', path`/v1/uploads/${id}`, { signal });
  }

  /** Destroys what the upload has stored. One that is already gone is no error. */
  async endUpload(id: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/uploads/${id}`, { headers: TUS }).catch(unlessGone);
  }

  private findUpload(id: string): Promise<Api.Upload | undefined> {
    return this.resumableUpload(id).catch(unlessGone);
  }

  private async beginUpload({ name, size, contentType }: ResumableFile, options: ResumableOptions): Promise<string> {
    const fields = uploadFields({ ...options, departments: [] });
    const pairs = [
      ['filename', name],
      ['filetype', contentType],
      ['departments', options.departments?.join()],
      ...fields,
    ];
    const metadata = pairs.flatMap(([key, value]) => (value ? `${key} ${base64(value)}` : [])).join();
    const headers = { ...TUS, 'Upload-Length': size, 'Upload-Metadata': metadata };
    const answer = await this.tus('POST', '/v1/uploads', { headers, signal: options.signal });
    // Only the id is taken, so the token never goes to an address that the answer chose.
    return answer.header('location')?.split('/').at(-1) ?? '';
  }

  private async sendChunk(
    id: string,
    file: ResumableFile,
    start: number,
    end: number,
    signal?: AbortSignal,
  ): Promise<number> {
    const headers = {
      ...TUS,
      'Upload-Offset': start,
      'Content-Type': 'application/offset+octet-stream',
      'Content-Length': end - start,
    };
    const answer = await this.tus('PATCH', path`/v1/uploads/${id}`, {
      headers,
      body: await file.slice(start, end),
      signal,
    });
    if (Number(answer.header('upload-offset')) !== end) {
      throw new ApiError({ code: 'unexpected_answer', detail: 'The server did not take the bytes that were sent.' });
    }
    return end;
  }

  private async tus(method: string, path: string, options: RequestOptions): Promise<Answer> {
    const answer = await this.transport.request(method, path, options);
    answer.discard();
    return answer;
  }
}

/** Repeats `step` until the offset is at the end. After a failure that may pass, the next step asks for the offset. */
async function untilDone(
  step: (hasFailed: boolean) => Promise<void>,
  offset: () => number,
  size: number,
  options: ResumableOptions,
) {
  const { signal, retryDelaysMs = RETRY_DELAYS_MS } = options;
  let [failures, hasFailed] = [0, false];
  while (offset() < size) {
    const before = offset();
    try {
      await step(hasFailed);
      hasFailed = false;
      if (offset() > before) failures = 0;
    } catch (error) {
      const delayMs = retryDelaysMs[failures++];
      if (delayMs === undefined || !mayPass(error)) throw error;
      options.onRetry?.(error);
      hasFailed = true;
      await new Promise((resolve) => setTimeout(resolve, delayMs));
      signal?.throwIfAborted();
    }
  }
}

function mayPass(error: unknown): error is ApiError {
  if (!(error instanceof ApiError)) return false;
  // A conflict that the vault reports is about the offset, which the next step asks for.
  return error.isTemporary || error.code === 'locked' || (error.code === 'conflict' && error.status === 409);
}

function unlessGone(error: unknown): undefined {
  if (error instanceof ApiError && (error.code === 'not_found' || error.code === 'upload_expired')) return undefined;
  throw error;
}

function base64(text: string): string {
  return btoa(Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join(''));
}
