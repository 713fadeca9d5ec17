import { lstat, mkdir } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { systemCode } from '../../errors.js';
import { ApiError } from '../api-error.js';

const MAX_NAME_BYTES = 255;

/** One path segment from a name that somebody else chose. */
export function safeName(name: string, platform = process.platform): string {
  let safe = name.replace(/[\p{Cc}\p{Bidi_Control}/\\]/gu, '_').replace(/^\.{0,2}$/, '_');
  if (platform === 'win32') {
    safe = safe.replace(/[<>:"|?*]|[. ]$/g, '_').replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, '_$&');
  }
  if (Buffer.byteLength(safe) <= MAX_NAME_BYTES) return safe;
  const extension = extname(safe).length <= 16 ? extname(safe) : '';
  const room = new Uint8Array(MAX_NAME_BYTES - Buffer.byteLength(extension));
  return safe.slice(0, new TextEncoder().encodeInto(safe, room).read) + extension;
}

/** The path for `name` in `folder` under `root`. It makes the folders, and follows no symbolic link on the way. */
export async function placeUnder(root: string, folder: string, name: string): Promise<string> {
  return join(await makeFolderUnder(root, folder), safeName(name));
}

export async function makeFolderUnder(root: string, folder: string): Promise<string> {
  let directory = root;
  for (const segment of folder.split('/').filter(Boolean)) {
    directory = join(directory, safeName(segment));
    await mkdir(directory, { mode: 0o700 }).catch((error) => {
      if (systemCode(error) !== 'EEXIST') throw error;
    });
    if (!(await lstat(directory)).isDirectory()) {
      throw new ApiError({ code: 'conflict', detail: 'A link or a file stands where its folder should be.' });
    }
  }
  return directory;
}
