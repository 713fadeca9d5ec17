import { createReadStream, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { lookup } from 'mime-types';
import type { Client, Document, UploadOptions } from '../../client/index.js';
import { VaultError } from '../../errors.js';
import { isGarbled } from '../../text/decode.js';
import { printable } from '../output.js';
import { withProgress } from '../progress.js';

export const STDIN = '-';

export interface LocalFile {
  path: string;
  name: string;
  /** Only for a regular file: a pipe has no size or time to go by. */
  stats: Stats | undefined;
}

export function assertNameable(path: string): void {
  if (isGarbled(path)) throw new VaultError('invalid_request', 'Its name is not valid UTF-8. Rename it.');
}

export async function localFile(path: string, name: string): Promise<LocalFile> {
  assertNameable(path);
  const stats = path === STDIN ? undefined : await stat(path);
  return { path, name, stats: stats?.isFile() ? stats : undefined };
}

export function sendFile(client: Client, { path, name, stats }: LocalFile, options: UploadOptions): Promise<Document> {
  const size = stats?.size;
  return withProgress('bytes', (progress) => {
    async function* content() {
      let sent = 0;
      for await (const piece of path === STDIN ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 })) {
        sent += piece.length;
        progress(printable(name), sent, size ?? sent);
        yield piece;
      }
    }
    return client.upload({ name, size, content: content(), contentType: lookup(name) || undefined }, options);
  });
}
