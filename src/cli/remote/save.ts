import { stat, utimes } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { ApiError, type Client, type Document, downloadFile, safeName } from '../../client/index.js';
import { print, printable } from '../output.js';
import { withProgress } from '../progress.js';

export interface SaveFlags {
  force?: boolean | undefined;
  skipExisting?: boolean | undefined;
  json?: boolean | undefined;
}

/** Whether `--output` names a folder to save into, rather than the file to write. */
export async function namesFolder(output: string): Promise<boolean> {
  const found = await stat(output).catch(() => undefined);
  return output.endsWith('/') || Boolean(found?.isDirectory());
}

/** Saves the documents of one command, and keeps any two of them from getting the same local name. */
export class Saver {
  readonly saved: { id: string; path: string; skipped: boolean }[] = [];
  private readonly taken = new Set<string>();

  constructor(
    private readonly client: Client,
    private readonly flags: SaveFlags,
  ) {}

  /** Of several with one name, the first keeps it and the others get their ids added. */
  freeName(directory: string, { id, name }: { id: string; name: string }): string {
    const plain = join(directory, safeName(name));
    // These systems take names that differ only in case or Unicode form for one file.
    const key = ['darwin', 'win32'].includes(process.platform) ? plain.normalize().toLowerCase() : plain;
    if (!this.taken.has(key)) {
      this.taken.add(key);
      return safeName(name);
    }
    const extension = extname(name).slice(0, 16);
    const stem = [...name.slice(0, name.length - extname(name).length)].slice(0, 40).join('');
    return safeName(`${stem} (${id})${extension}`);
  }

  async save(document: Document, path: string, modifiedAt?: string): Promise<void> {
    const skipped = !(await this.fetch(document, path));
    if (modifiedAt && !skipped) await utimes(path, new Date(), new Date(modifiedAt));
    this.saved.push({ id: document.id, path, skipped });
    if (!this.flags.json) print(printable(skipped ? `${path} (already there)` : path));
  }

  /** False if the file was there, and is to be passed over. */
  private async fetch(document: Document, path: string): Promise<boolean> {
    try {
      await withProgress('bytes', (progress) => {
        const onProgress = (bytes: number) => progress(printable(document.name), bytes, document.size);
        return downloadFile(this.client, document, path, { overwrite: this.flags.force, onProgress });
      });
      return true;
    } catch (error) {
      if (!(error instanceof ApiError && error.code === 'already_exists')) throw error;
      if (this.flags.skipExisting) return false;
      throw new ApiError({ ...error, detail: `${error.message} Add --force or --skip-existing.` });
    }
  }
}
