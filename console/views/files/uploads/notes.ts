import { all, api, type Upload } from '../../../api/index.js';
import { recall, remember } from '../../../state/stored.js';

// A note lets an upload go on after its page was closed. It holds no name: the vault knows that.

const NOTES = 'unfinished uploads';
const read = () => recall<Record<string, string>>(NOTES) ?? {};
const markOf = ({ size, lastModified }: File, folderId = 'unfiled') => `${folderId} ${size} ${lastModified}`;

export function note(uploadId: string, file: File, folderId?: string): void {
  remember(NOTES, { ...read(), [uploadId]: markOf(file, folderId) });
}

export function forget(uploadId: string): void {
  const { [uploadId]: _forgotten, ...others } = read();
  remember(NOTES, others);
}

/** What this browser began and the vault still waits for. Notes of other uploads are dropped. */
export async function unfinishedUploads(): Promise<Upload[]> {
  const noted = Object.keys(read());
  if (noted.length === 0) return [];
  const unfinished = (await all(api.resumableUploads())).filter(({ id }) => noted.includes(id));
  for (const id of noted) if (!unfinished.some((upload) => upload.id === id)) forget(id);
  return unfinished;
}

export function isUploadOf({ id, name }: Upload, file: File, folderId?: string): boolean {
  return read()[id] === markOf(file, folderId) && name?.normalize() === file.name.normalize();
}
