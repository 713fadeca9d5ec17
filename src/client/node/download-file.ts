import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError } from '../api-error.js';
import type { Document } from '../types.js';
import type { Client } from './client.js';
import { assertAbsent, PartialFile } from './partial-file.js';

export interface SaveOptions {
  overwrite?: boolean | undefined;
  onProgress?: ((bytes: number) => void) | undefined;
  signal?: AbortSignal | undefined;
}

const RETRIES = 3;

/** Saves a document as `target`, whole or not at all. It resumes a broken transfer, at once or on the next call. */
export async function downloadFile(client: Client, document: Document, target: string, options: SaveOptions = {}) {
  const { overwrite = false, onProgress, signal } = options;
  if (!overwrite) await assertAbsent(target);
  const file = await PartialFile.open(target, document.id);

  const fetchRest = async () => {
    // At least one byte is always asked for, so that the vault checks and logs every attempt. Marked copies all differ.
    await file.cutTo(document.watermark ? 0 : Math.max(0, document.size - 1));
    for await (const piece of client.download(document, { from: file.size, signal })) {
      await file.append(piece);
      onProgress?.(file.size);
    }
  };

  try {
    for (let failures = 0; ; failures += 1) {
      try {
        await fetchRest();
        break;
      } catch (error) {
        if (!(error instanceof ApiError && error.isTemporary) || failures === RETRIES) throw error;
        await sleep(250 * 2 ** failures, undefined, { signal });
      }
    }
    await file.finish({ overwrite });
  } catch (error) {
    // After a refusal or a failed check, no plaintext stays behind.
    await (error instanceof ApiError && !error.isTemporary ? file.discard() : file.suspend());
    throw error;
  }
}
