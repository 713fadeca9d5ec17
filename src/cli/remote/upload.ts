import { posix } from 'node:path';
import type { Command } from 'commander';
import type { Document } from '../../client/index.js';
import { append, JSON_OPTION, jsonObject } from '../arguments.js';
import { print, printable, printJson } from '../output.js';
import { forEach, pathOf } from './lookup.js';
import { connect } from './profile.js';
import { localFile, sendFile } from './send-file.js';
import { type Source, sourcesOf } from './sources.js';
import { uploadTree } from './tree/upload.js';

interface Options {
  to?: string;
  name?: string;
  share?: string[];
  metadata?: Record<string, unknown>;
  watermark?: boolean;
  retainUntil?: string;
  expiresAt?: string;
  json?: boolean;
}

export function addUploadCommand(program: Command): void {
  program
    .command('upload')
    .description('upload files and folders, and check each receipt')
    .argument('<paths...>', 'files, folders, or - for standard input')
    .option('--to <path>', 'into this folder of the vault, skipping files whose size and time are unchanged')
    .option('--name <name>', 'the name for standard input or a single file')
    .option('--share <department>', 'share with a department (repeatable)', append)
    .option('--metadata <json>', 'a JSON object to store with each file', jsonObject)
    .option('--watermark', 'mark each download')
    .option('--retain-until <time>', 'refuse deletion before this time')
    .option('--expires-at <time>', 'erase at this time')
    .option(...JSON_OPTION)
    .action(upload);
}

async function upload(paths: string[], { to, name, share: departments, json, ...options }: Options): Promise<void> {
  const client = await connect();
  const sources = await sourcesOf(paths, name);
  if (to !== undefined) return uploadTree(client, sources, to, { ...options, departments }, json);

  const documents: Document[] = [];
  const send = async ({ path, name, folder }: Source & { folder: string }) => {
    const metadata = folder ? { ...options.metadata, folder } : options.metadata;
    const document = await sendFile(client, await localFile(path, name), { ...options, departments, metadata });
    documents.push(document);
    if (!json) print(`${document.id}  ${printable(pathOf(document))}`);
  };
  await forEach(filesIn(sources), ({ path }) => path, send);
  if (json) printJson(documents);
}

function filesIn(sources: Source[], folder = ''): (Source & { folder: string })[] {
  return sources.flatMap((source) =>
    source.children ? filesIn(source.children, posix.join(folder, source.name)) : { ...source, folder },
  );
}
