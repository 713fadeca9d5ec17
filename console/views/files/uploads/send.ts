import { ApiError, api, type Document } from '../../../api/index.js';
import { pathIn } from '../actions/naming.js';
import { forget, note } from './notes.js';

const MIB = 2 ** 20;
/** The client's own tries. After them the queue waits for the connection. */
const RETRY_DELAYS_MS = [0, 1000, 2000];

export interface Sending {
  folderId: string | undefined;
  uploadId: string | undefined;
  signal: AbortSignal;
  onBegun(uploadId: string): void;
  onProgress(bytes: number): void;
  onRetry(): void;
}

/** Sends a file through tus, a piece at a time, from wherever the upload `uploadId` had got to. */
export async function sendFile(file: File, { folderId, onBegun, ...options }: Sending): Promise<Stored> {
  let { uploadId } = options;
  const source = { name: file.name, size: file.size, contentType: file.type || undefined, slice: sliceOf(file) };
  const uploading = api.uploadResumable(source, {
    ...options,
    ...(folderId && { folder: folderId, modifiedAt: new Date(file.lastModified).toISOString() }),
    // Progress shows once a piece has arrived, so a piece is a hundredth of the file, within bounds.
    chunkBytes: Math.min(Math.max(Math.ceil(file.size / 100), MIB), 16 * MIB),
    retryDelaysMs: RETRY_DELAYS_MS,
    onBegun(id) {
      uploadId = id;
      note(id, file, folderId);
      onBegun(id);
    },
  });
  const stored = await uploading.catch((error) => uncheckedDocument(error, uploadId));
  forget(uploadId as string);
  return stored;
}

export type Stored = Pick<Document, 'id' | 'version' | 'receipt'>;

function sliceOf(file: File) {
  return async (start: number, end: number) => {
    try {
      return new Uint8Array(await file.slice(start, end).arrayBuffer());
    } catch (cause) {
      throw new Error('The file was changed or moved while it was being sent. Cancel this, and add it again.', {
        cause,
      });
    }
  };
}

/** A page that came over plain http has no Web Crypto, so the client cannot check the receipt of what it has stored. */
async function uncheckedDocument(error: unknown, uploadId: string | undefined): Promise<Stored> {
  const couldNotCheck = !crypto.subtle && error instanceof ApiError && error.code === 'integrity_failure';
  const document = couldNotCheck && uploadId && (await api.resumableUpload(uploadId)).document;
  if (!document) throw error;
  return document;
}

/** Finds or makes the folders of one drop, each once. It resolves with the id of the last one. */
export function folderMaker(topId: string): (names: string[]) => Promise<string> {
  const made = new Map<string, Promise<string>>();
  return async function folderAt(names): Promise<string> {
    if (names.length === 0) return topId;
    const key = names.join('/');
    const making = made.get(key) ?? folderAt(names.slice(0, -1)).then((id) => ensureFolder(id, names.at(-1) as string));
    made.set(key, making);
    making.catch(() => made.delete(key));
    return making;
  };
}

async function ensureFolder(parentId: string, name: string): Promise<string> {
  const path = await pathIn(parentId, name);
  try {
    return (await api.createFolder(path)).id;
  } catch (error) {
    if (!(error instanceof ApiError && error.code === 'already_exists')) throw error;
    const existing = await api.item(path);
    if (existing.kind !== 'folder') throw error;
    return existing.id;
  }
}
