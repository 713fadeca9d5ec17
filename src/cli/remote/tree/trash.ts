import type { Command } from 'commander';
import { fold, isUuid } from '../../../access/text.js';
import { moment } from '../../../audit/report/wording.js';
import type { Client, Item } from '../../../client/index.js';
import { JSON_OPTION } from '../../arguments.js';
import { counted, print, printable, printJson, printTable, UsageError } from '../../output.js';
import { assertCertifiable, CERTIFICATE_OPTION, saveCertificate } from '../certificates.js';
import { collect, forEach, only } from '../lookup.js';
import { asKind, itemAt, vaultPath } from '../paths.js';
import { connect } from '../profile.js';
import { confirm } from '../prompt.js';

export function addTrashCommands(program: Command): void {
  const trash = program.command('trash').description('list, restore and erase what `rm` has moved to the trash');
  trash
    .command('list', { isDefault: true })
    .description('list what you could restore, the last deleted first')
    .option(...JSON_OPTION)
    .action(async ({ json }) => {
      const items = await collect((await connect()).trash());
      const rows = items.map((item) => [item.id, moment(item.trashedAt), moment(item.erasesAt), item.kind, item.path]);
      if (json) printJson(items);
      else printTable(['ID', 'DELETED (UTC)', 'ERASED AT (UTC)', 'KIND', 'PATH'], rows);
    });
  trash
    .command('restore')
    .description('bring items back, with their versions and grants; a taken name gets a number')
    .argument('<items...>', 'ids, or the paths that they had')
    .option('--to <folder>', 'into this folder instead')
    .option(...JSON_OPTION)
    .action(restore);
  trash
    .command('empty')
    .description('erase the trash for good')
    .argument('[items...]', 'only these: ids, or the paths that they had')
    .option('--yes', 'do not ask first')
    .option(...CERTIFICATE_OPTION)
    .option(...JSON_OPTION)
    .action(empty);
}

async function restore(references: string[], { to, json }: { to?: string; json?: boolean }): Promise<void> {
  const client = await connect();
  const parentId = to === undefined ? undefined : asKind('folder', await itemAt(client, to)).id;
  const restored: Item[] = [];
  await forEach(references, String, async (reference) => {
    const item = await client.restore(await trashedId(client, reference), { parentId });
    restored.push(item);
    if (!json) print(printable(item.path));
  });
  if (json) printJson(restored);
}

async function empty(references: string[], options: { yes?: boolean; json?: boolean; certificate?: string }) {
  const { yes, json } = options;
  assertCertifiable(references, options.certificate);
  const client = await connect();
  const what = references.length > 0 ? counted(references.length, 'item') : 'all of the trash that you may erase';
  const isConfirmed = yes || (process.stdin.isTTY && (await confirm(`Erase ${what}, for good?`)));
  if (!isConfirmed) throw new UsageError(`Nothing was erased. Add --yes to erase ${what}.`);

  const { erased, kept, certificate } =
    references.length > 0 ? await eraseEach(client, references) : await client.emptyTrash();
  if (json) printJson({ erased, kept });
  else print(`Erased ${counted(erased, 'item')}.${kept > 0 ? ` ${counted(kept, 'item')} could not be erased.` : ''}`);
  await saveCertificate(client, certificate, options.certificate);
}

async function eraseEach(client: Client, references: string[]) {
  const itemId: string[] = [];
  await forEach(references, String, async (reference) => {
    const id = await trashedId(client, reference);
    await client.eraseFromTrash(id);
    itemId.push(id);
  });
  const erased = itemId.length;
  return { erased, kept: references.length - erased, certificate: erased > 0 ? { itemId } : undefined };
}

/** Several items can have had one path, and none of them is guessed at. */
async function trashedId(client: Client, reference: string): Promise<string> {
  if (isUuid(reference)) return reference;
  const wanted = fold(await vaultPath(client, reference));
  const items = await collect(client.trash());
  return only(
    'trashed item',
    items.filter(({ path }) => fold(path) === wanted),
  ).id;
}
