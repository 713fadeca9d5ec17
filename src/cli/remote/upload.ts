import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join, posix, resolve } from 'node:path';
import type { Command } from 'commander';
import { lookup } from 'mime-types';
import type { Document } from '../../client/index.js';
import { VaultError } from '../../errors.js';
import { isGarbled } from '../../text/decode.js';
import { append, JSON_OPTION, jsonObject } from '../arguments.js';
import { print, printable, printJson, tell, UsageError } from '../output.js';
import { withProgress } from '../progress.js';
import { forEach, pathOf } from './lookup.js';
import { connect } from './profile.js';

interface Options {
  name?: string;
  share?: string[];
  metadata?: Record<string, unknown>;
  watermark?: boolean;
  retainUntil?: string;
  expiresAt?: string;
  json?: boolean;
}

interface Source {
  path: string;
  name: string;
  folder?: string;
}

const STDIN = '-';

export function addUploadCommand(program: Command): void {
  program
    .command('upload')
    .description('upload files and folders, and check each receipt')
    .argument('<paths...>', 'files, folders, or - for standard input')
    .option('--name <name>', 'the name for standard input or a single file')
    .option('--share <department>', 'share with a department (repeatable)', append)
    .option('--metadata <json>', 'a JSON object to store with each file', jsonObject)
    .option('--watermark', 'mark each download')
    .option('--retain-until <time>', 'refuse deletion before this time')
    .option('--expires-at <time>', 'erase at this time')
    .option(...JSON_OPTION)
    .action(upload);
}

async function upload(paths: string[], { name, share: departments, json, ...options }: Options): Promise<void> {
  const client = await connect();
  const sources = await sourcesOf(paths, name);
  const documents: Document[] = [];

  const send = async ({ path, name, folder }: Source) => {
    if (isGarbled(path)) throw new VaultError('invalid_request', 'Its name is not valid UTF-8. Rename it.');
    const stats = path === STDIN ? undefined : await stat(path);
    const size = stats?.isFile() ? stats.size : undefined;
    const metadata = folder ? { ...options.metadata, folder } : options.metadata;
    const document = await withProgress('bytes', (progress) => {
      async function* content() {
        let sent = 0;
        for await (const piece of path === STDIN ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 })) {
          sent += piece.length;
          progress(printable(name), sent, size ?? sent);
          yield piece;
        }
      }
      const file = { name, size, content: content(), contentType: lookup(name) || undefined };
      return client.upload(file, { ...options, departments, metadata });
    });
    documents.push(document);
    if (!json) print(`${document.id}  ${printable(pathOf(document))}`);
  };
  await forEach(sources, ({ path }) => path, send);
  if (json) printJson(documents);
}

async function sourcesOf(paths: string[], name: string | undefined): Promise<Source[]> {
  if (paths.includes(STDIN) && name === undefined) throw new UsageError('Standard input needs --name.');
  const sources: Source[] = [];
  for (const path of paths) {
    const isFolder = path !== STDIN && (await stat(path)).isDirectory();
    if (name !== undefined && (isFolder || paths.length > 1)) throw new UsageError('--name is for a single file.');
    if (isFolder) await walk(path, basename(resolve(path)), sources);
    else sources.push({ path, name: name ?? basename(path) });
  }
  return sources;
}

/** Links are not followed: one could lead out of the folder, to something that was never meant to be shared. */
async function walk(directory: string, folder: string, sources: Source[]): Promise<void> {
  const entries = await readdir(directory, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(directory, entry.name);
    // Node cannot open what it cannot name. As a source it fails in its turn, like any file that cannot be read.
    if (isGarbled(entry.name)) sources.push({ path, name: entry.name, folder });
    else if (entry.isDirectory()) await walk(path, posix.join(folder, entry.name), sources);
    else if (entry.isFile()) sources.push({ path, name: entry.name, folder });
    else tell(`${printable(path)}: skipped, since it is a link or a special file.`);
  }
}
