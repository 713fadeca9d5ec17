import { type Command, Option } from 'commander';
import { moment } from '../../../audit/report/wording.js';
import { JSON_OPTION, seconds, wholeNumber } from '../../arguments.js';
import { print, printable, printJson, printTable } from '../../output.js';
import { collect } from '../lookup.js';
import { asKind, itemAt } from '../paths.js';
import { connect } from '../profile.js';
import { askNewSecret } from '../prompt.js';

interface Options {
  expires: number;
  maxFiles?: number;
  maxBytes?: number;
  askPassword?: boolean;
  list?: boolean;
  revoke?: string;
  json?: boolean;
}

export function addDropLinkCommand(program: Command): void {
  program
    .command('drop-link')
    .description('make a page on which someone with no account can send files into a folder')
    .argument('<folder>', 'its path')
    .addOption(new Option('--expires <duration>', 'such as 15m or 7d').argParser(seconds).default(7 * 86_400, '7d'))
    .option('--max-files <count>', 'how many files it takes in all', wholeNumber(1))
    .option('--max-bytes <count>', 'how many bytes it takes in all', wholeNumber(1))
    .option('--ask-password', 'protect it with a password, asked for or read from standard input')
    .option('--list', "list the folder's drop links instead, with what has arrived")
    .option('--revoke <id>', 'revoke a drop link instead')
    .option(...JSON_OPTION)
    .action(dropLink);
}

async function dropLink(path: string, options: Options): Promise<void> {
  const client = await connect();
  const { id } = asKind('folder', await itemAt(client, path));
  if (options.revoke !== undefined) return client.revokeDropLink(id, options.revoke);
  if (options.list) {
    const links = await collect(client.dropLinks(id));
    const rows = links.map((link) => [
      link.id,
      moment(link.expiresAt),
      link.files,
      link.maxFiles,
      link.lastDeliveredAt && moment(link.lastDeliveredAt),
    ]);
    return options.json
      ? printJson(links)
      : printTable(['ID', 'EXPIRES (UTC)', 'FILES', 'OF', 'LAST DELIVERY (UTC)'], rows);
  }
  const password = options.askPassword ? await askNewSecret("The link's password") : undefined;
  const { expires: expiresInSeconds, maxFiles, maxBytes } = options;
  const created = await client.createDropLink(id, { expiresInSeconds, maxFiles, maxBytes, password });
  if (options.json) printJson(created);
  else print(printable(created.pageUrl));
}
