import { type Command, Option } from 'commander';
import { fold } from '../../../access/text.js';
import type { Client, Document, Filed } from '../../../client/index.js';
import { nameProblem, usableName } from '../../../tree/names.js';
import { JSON_OPTION } from '../../arguments.js';
import { counted, EXIT, print, printable, printJson, tell, UsageError } from '../../output.js';
import { collect, documentOf, findTarget, folderOf, forEach, pathOf } from '../lookup.js';
import { childPath, vaultPath } from '../paths.js';
import { connect } from '../profile.js';

const IF_TAKEN = { rename: 'rename', version: 'addVersion', refuse: 'refuse' } as const;

interface Options {
  to: string;
  all?: boolean;
  ifTaken: keyof typeof IF_TAKEN;
  keepOwner: boolean;
  acceptAccessChanges?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

interface Outcome extends Pick<Filed, 'path' | 'gains' | 'losses'> {
  id: string;
  filed: boolean;
}

export function addFilingCommand(program: Command): void {
  const ifTaken = new Option('--if-taken <way>', 'for a name that the folder has already');
  program
    .command('file')
    .description('put unfiled documents into folders, and show who gains or loses access')
    .argument('[documents...]', 'ids, names, or folder/name')
    .requiredOption('--to <path>', 'the folder; it is made if it is missing')
    .option('--all', 'all that you may file, each under the folders that it was uploaded from')
    .addOption(ifTaken.choices(Object.keys(IF_TAKEN)).default('rename'))
    .option('--no-keep-owner', 'give the owner no grant of their own on the new file')
    .option('--accept-access-changes', 'also file those for which somebody gains or loses access')
    .option('--dry-run', 'only show what would happen')
    .option(...JSON_OPTION)
    .action(fileDocuments);
}

async function fileDocuments(references: string[], options: Options): Promise<void> {
  const { all = false, dryRun, json } = options;
  if (all === references.length > 0) throw new UsageError('Name documents, or give --all.');
  const client = await connect();
  const root = await vaultPath(client, options.to);
  const documents = all ? await allUnfiled(client) : await findAll(client, references);
  const outcomes: Outcome[] = [];
  const planned = new Set<string>();

  await forEach(documents, pathOf, async (document) => {
    const folders = all ? foldersOf(document) : [];
    const outcome = await fileOne(client, document, folders.reduce(childPath, root), options);
    outcomes.push(outcome);
    if (json) return;
    show(outcome, document, dryRun);
    // The vault plans each document by itself, so in a dry run it cannot see that two of them meet.
    if (dryRun && planned.has(fold(outcome.path))) print(`    ${ON_MEETING[options.ifTaken]}`);
    planned.add(fold(outcome.path));
  });
  if (json) printJson(outcomes);
  conclude(outcomes, options);
}

const ON_MEETING = {
  rename: 'An earlier document gets this name, so this one gets a number.',
  version: "An earlier document gets this name, so this one becomes its version, and opens to that one's owner too.",
  refuse: 'An earlier document gets this name, so this one will be refused.',
};

/** Oldest first, so that of several with one name the newest becomes the last version. */
async function allUnfiled(client: Client): Promise<Document[]> {
  const me = await client.me();
  const mayFile = ({ heirId, ownerId }: Document) =>
    me.permissions.includes('documents:manage_all') || (heirId ?? ownerId) === me.id;
  const unfiled = await collect(client.documents({ unfiled: true }));
  return unfiled.filter(mayFile).reverse();
}

async function findAll(client: Client, references: string[]): Promise<Document[]> {
  const documents: Document[] = [];
  for (const reference of references) documents.push(await documentOf(client, await findTarget(client, reference)));
  return documents;
}

/** Any uploader can write any `metadata.folder`. Whatever it holds, the result lies below the folder that was given. */
function foldersOf(document: Document): string[] {
  const segments = folderOf(document).split('/');
  return segments.filter((segment) => segment !== '' && segment !== '.').map(goodName);
}

function goodName(name: string): string {
  return nameProblem(name) ? usableName(name) : name;
}

async function fileOne(client: Client, { id, name }: Document, folder: string, options: Options): Promise<Outcome> {
  const { keepOwner, acceptAccessChanges: acceptAccessChange = false } = options;
  const filing = {
    path: folder,
    name: goodName(name),
    ifTaken: IF_TAKEN[options.ifTaken],
    keepOwner,
    acceptAccessChange,
  };
  const outcomeOf = ({ item, ...change }: Filed) => ({ id, filed: item !== null, ...change });

  if (options.dryRun || !acceptAccessChange) {
    const plan = outcomeOf(await client.fileDocument(id, { ...filing, dryRun: true }));
    if (options.dryRun || changesAccess(plan)) return plan;
  }
  return outcomeOf(await client.fileDocument(id, filing));
}

function changesAccess({ gains, losses }: Outcome): boolean {
  return gains.length + losses.length > 0;
}

function show({ id, filed, path, gains, losses }: Outcome, document: Document, dryRun = false): void {
  const state = filed || dryRun ? '' : ' (not filed)';
  print(printable(`${id}  ${pathOf(document)} -> ${path}${state}`));
  for (const { name, level } of gains) print(printable(`    ${name} gains ${level}`));
  for (const { name, level } of losses)
    print(printable(`    ${name} ${level ? `keeps only ${level}` : 'loses access'}`));
}

function conclude(outcomes: Outcome[], { dryRun, acceptAccessChanges }: Options): void {
  const waiting = acceptAccessChanges ? 0 : outcomes.filter(changesAccess).length;
  const done = counted(outcomes.length - waiting, 'document');
  tell(dryRun ? `${done} would be filed. Nothing was changed.` : `${done} filed.`);
  if (waiting === 0) return;
  tell(`For ${counted(waiting, 'more document')}, access would change. To accept that, add --accept-access-changes.`);
  if (!dryRun) process.exitCode ||= EXIT.failure;
}
