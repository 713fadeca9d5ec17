import { type Command, Option } from 'commander';
import { bytes, moment } from '../../../audit/report/wording.js';
import { ApiError, type Client, type Version } from '../../../client/index.js';
import { JSON_OPTION, wholeNumber } from '../../arguments.js';
import { counted, print, printable, printJson, printTable } from '../../output.js';
import { collect } from '../lookup.js';
import { asKind, itemAt } from '../paths.js';
import { connect } from '../profile.js';

interface Options {
  restore?: number;
  keep?: number;
  keepAll?: boolean;
  json?: boolean;
}

export function addVersionsCommand(program: Command): void {
  const keep = new Option('--keep <count>', 'for a folder: how many versions each file below it keeps');
  program
    .command('versions')
    .description("list a file's versions; `download --file-version` fetches one")
    .argument('<path>')
    .option('--restore <number>', 'make this version the current one', wholeNumber(1))
    .addOption(keep.argParser(wholeNumber(1)).conflicts(['restore', 'keepAll']))
    .addOption(new Option('--keep-all', 'for a folder: remove its own limit').conflicts('restore'))
    .option(...JSON_OPTION)
    .action(versions);
}

async function versions(path: string, { restore, keep, keepAll, json }: Options): Promise<void> {
  const client = await connect();
  if (restore) {
    const { file, document } = await findVersion(client, path, restore);
    const changed = await client.setCurrentVersion(file.id, document.id);
    return json ? printJson(changed) : print(printable(`${changed.path} is at version ${changed.version}.`));
  }
  let item = await itemAt(client, path);
  if (keep || keepAll) {
    await client.limitVersions(asKind('folder', item).id, keep ?? null);
    item = await client.item(item);
  }
  if (item.kind === 'file') return showVersions(await collect(client.versions(item.id)), json);
  if (json) return printJson(item);
  const kept = item.maxVersions ? counted(item.maxVersions, 'version') : 'all its versions';
  print(printable(`Each file below ${item.path} keeps ${kept}.`));
}

function showVersions(all: Version[], json = false): void {
  const rows = all.map(({ version, current, createdAt, size, id }) => [
    current ? `${version} (current)` : version,
    moment(createdAt),
    bytes(size),
    id,
  ]);
  if (json) printJson(all);
  else printTable(['VERSION', 'UPLOADED (UTC)', 'SIZE', 'DOCUMENT'], rows);
}

export async function findVersion(client: Client, path: string, number: number) {
  const file = asKind('file', await itemAt(client, path));
  for await (const document of client.versions(file.id)) {
    if (document.version === number) return { file, document };
  }
  throw new ApiError({ code: 'not_found', status: 404, detail: `The file has no version ${number}.` });
}
