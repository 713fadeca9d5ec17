import { mkdir, stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { ApiError, type Client, type Document, downloadFile, placeUnder } from '../../client/index.js';
import { JSON_OPTION } from '../arguments.js';
import { print, printable, printJson, UsageError } from '../output.js';
import { withProgress } from '../progress.js';
import { collect, documentsUnder, findDocument, folderOf, forEach, pathOf } from './lookup.js';
import { connect } from './profile.js';

interface Options {
  output: string;
  folder?: string;
  all?: boolean;
  force?: boolean;
  skipExisting?: boolean;
  json?: boolean;
}

export function addDownloadCommand(program: Command): void {
  program
    .command('download')
    .description('download documents, checking each receipt; run it again to resume')
    .argument('[documents...]', 'ids, names, or folder/name')
    .option('-o, --output <path>', 'a folder, a file for a single document, or - for standard output', '.')
    .option('--folder <folder>', 'everything that was uploaded from this folder')
    .option('--all', 'everything that you may read')
    .option('--force', 'replace files that exist')
    .option('--skip-existing', 'pass over files that exist')
    .option(...JSON_OPTION)
    .action(download);
}

async function download(references: string[], options: Options): Promise<void> {
  const { output, folder, all, force: overwrite, skipExisting, json } = options;
  const wholeFolders = all || folder !== undefined;
  if (wholeFolders === references.length > 0) throw new UsageError('Name documents, or give --folder or --all.');
  if (output === '-' && references.length !== 1) throw new UsageError('Standard output takes a single document.');
  const client = await connect();
  const documents = wholeFolders ? await wholeFolder(client, folder) : await findAll(client, references);
  if (output === '-') return pipeline(client.download(documents[0] as Document), process.stdout);

  const asFile =
    references.length === 1 && !output.endsWith('/') && !(await stat(output).catch(() => {}))?.isDirectory();
  if (!asFile) await mkdir(output, { recursive: true });
  const taken = new Set<string>();
  const saved: { id: string; path: string; skipped: boolean }[] = [];

  const save = async (document: Document) => {
    const path = asFile ? output : await freePlace(output, wholeFolders ? folderOf(document) : '', document, taken);
    const skipped = await withProgress('bytes', (progress) => {
      const onProgress = (bytes: number) => progress(printable(document.name), bytes, document.size);
      return downloadFile(client, document, path, { overwrite, onProgress });
    }).then(
      () => false,
      (error) => {
        if (!(error instanceof ApiError && error.code === 'already_exists')) throw error;
        if (!skipExisting) throw new ApiError({ ...error, detail: `${error.message} Add --force or --skip-existing.` });
        return true;
      },
    );
    saved.push({ id: document.id, path, skipped });
    if (!json) print(printable(skipped ? `${path} (already there)` : path));
  };
  await forEach(documents, pathOf, save);
  if (json) printJson(saved);
}

async function wholeFolder(client: Client, folder: string | undefined): Promise<Document[]> {
  const documents = await collect(documentsUnder(client, folder));
  if (documents.length > 0 || folder === undefined) return documents;
  throw new ApiError({ code: 'not_found', status: 404, detail: 'No document was uploaded from that folder.' });
}

async function findAll(client: Client, references: string[]): Promise<Document[]> {
  const documents: Document[] = [];
  for (const reference of references) documents.push(await findDocument(client, reference));
  return documents;
}

/** Of several documents with one name, the first keeps it and the others get their ids added. */
async function freePlace(root: string, folder: string, { id, name }: Document, taken: Set<string>): Promise<string> {
  const plain = await placeUnder(root, folder, name);
  // These systems take names that differ only in case or Unicode form for one file.
  const key = ['darwin', 'win32'].includes(process.platform) ? plain.normalize().toLowerCase() : plain;
  if (!taken.has(key)) return taken.add(key) && plain;
  const extension = extname(name).slice(0, 16);
  const stem = [...name.slice(0, name.length - extname(name).length)].slice(0, 40).join('');
  return placeUnder(root, folder, `${stem} (${id})${extension}`);
}
