import type { Command } from 'commander';
import { bytes, moment } from '../../../audit/report/wording.js';
import type { Client, Item, Move } from '../../../client/index.js';
import { JSON_OPTION } from '../../arguments.js';
import { print, printable, printJson, printTable, UsageError } from '../../output.js';
import { collect, forEach } from '../lookup.js';
import { asKind, ensureFolder, itemAt, itemIfAny, vaultPath } from '../paths.js';
import { connect } from '../profile.js';

export function addItemCommands(program: Command): void {
  program
    .command('mkdir')
    .description('make folders, with any that are missing above them')
    .argument('<paths...>', "such as /Cases/Acme, or '~/Drafts' in your private folder")
    .option(...JSON_OPTION)
    .action(makeFolders);
  for (const [name, verb, description] of [
    ['mv', 'move', 'move or rename files and folders; a taken name is refused'],
    ['cp', 'copy', 'copy files and folders, without their earlier versions, grants or holds'],
  ] as const) {
    program
      .command(name)
      .description(description)
      .argument('<paths...>', 'the sources, and last the destination: a folder, or a new path for a single source')
      .option(...JSON_OPTION)
      .action((paths, options) => transfer(verb, paths, options));
  }
}

export async function listPath(path: string, { limit, json }: { limit?: number; json?: boolean }): Promise<void> {
  const client = await connect();
  const found = await itemAt(client, path);
  const items = found.kind === 'folder' ? await collect(client.children(found.id), limit) : [found];
  if (json) return printJson(items);
  const rows = items.map((item) => [
    item.modifiedAt && moment(item.modifiedAt),
    ...(item.kind === 'file' ? [bytes(item.size), item.version] : [null, null]),
    item.level,
    protectionOf(item),
    item.kind === 'folder' ? `${item.name}/` : item.name,
  ]);
  printTable(['MODIFIED (UTC)', 'SIZE', 'VERSION', 'ACCESS', 'KEPT', 'NAME'], rows);
}

function protectionOf({ held, retainUntil }: Item): string | undefined {
  if (held) return 'on hold';
  return retainUntil ? `until ${retainUntil.slice(0, 10)}` : undefined;
}

async function makeFolders(paths: string[], { json }: { json?: boolean }): Promise<void> {
  const client = await connect();
  const folders: Item[] = [];
  await forEach(paths, String, async (path) => {
    folders.push(await ensureFolder(client, await vaultPath(client, path)));
  });
  if (json) printJson(folders);
}

async function transfer(verb: 'move' | 'copy', paths: string[], { json }: { json?: boolean }): Promise<void> {
  const sources = paths.slice(0, -1);
  if (sources.length === 0) throw new UsageError('Give a source and a destination.');
  const client = await connect();
  const given = paths.at(-1) as string;
  const destination = await vaultPath(client, given);
  const mustBeFolder = sources.length > 1 || given.endsWith('/');
  const existing = mustBeFolder
    ? asKind('folder', await client.item(destination))
    : await itemIfAny(client, destination);

  const results: Item[] = [];
  await forEach(sources, String, async (path) => {
    const source = await itemAt(client, path);
    // A path finds its item in any case, so a change of case alone finds the source itself.
    const goesInto = existing?.kind === 'folder' && (mustBeFolder || existing.id !== source.id);
    const result = await client[verb](source, goesInto ? { parentId: existing.id } : await spotAt(client, destination));
    results.push(result);
    if (!json) print(printable(result.path));
  });
  if (json) printJson(results);
}

async function spotAt(client: Client, path: string): Promise<Move> {
  const cut = path.lastIndexOf('/');
  const parent = asKind('folder', await client.item(path.slice(0, cut) || '/'));
  return { parentId: parent.id, name: path.slice(cut + 1) };
}
