import { type Command, Option } from 'commander';
import { bytes, moment } from '../../audit/report/wording.js';
import type { Document } from '../../client/index.js';
import { JSON_OPTION, seconds, wholeNumber } from '../arguments.js';
import { contentOf } from '../input.js';
import { EXIT, print, printable, printJson, printTable, tell, UsageError } from '../output.js';
import { assertCertifiable, CERTIFICATE_OPTION, saveCertificate } from './certificates.js';
import { collect, documentId, documentsUnder, findTarget, forEach, pathOf } from './lookup.js';
import { connect } from './profile.js';
import { askNewSecret } from './prompt.js';
import { listPath } from './tree/items.js';

const DOCUMENT = ['<document>', "a file's path, or a document's id, name or folder/name"] as const;

export function addDocumentCommands(program: Command): void {
  program
    .command('ls')
    .description('list a folder; without a path, the documents that you may read, newest first')
    .argument('[path]', "such as /Cases, or '~' for your private folder")
    .option('--name <name>', 'only this exact name')
    .option('--folder <folder>', 'only what was uploaded from this folder')
    .option('--limit <count>', 'at most this many', wholeNumber(1))
    .option(...JSON_OPTION)
    .action((path, options) => {
      if (path === undefined) return list(options);
      if (options.name ?? options.folder) throw new UsageError('With a path, `cryptguard search` does the filtering.');
      return listPath(path, options);
    });
  program
    .command('share')
    .description('share a document with departments')
    .argument(...DOCUMENT)
    .argument('<departments...>', 'ids or names')
    .option('--remove', 'take the shares back')
    .option(...JSON_OPTION)
    .action(share);
  program
    .command('link')
    .description('make a link for someone with no account')
    .argument(...DOCUMENT)
    .addOption(new Option('--expires <duration>', 'such as 15m or 7d').argParser(seconds).default(86_400, '1d'))
    .option('--max-downloads <count>', 'how often it works', wholeNumber(1))
    .option('--ask-password', 'protect it with a password, asked for or read from standard input')
    .option('--list', "list the document's links instead")
    .option('--revoke <id>', 'revoke a link instead')
    .option(...JSON_OPTION)
    .action(link);
  program
    .command('rm')
    .description('move files and folders to the trash, or erase documents for good')
    .argument('<targets...>', 'paths go to the trash; documents by id, name, or folder/name are erased')
    .option(...CERTIFICATE_OPTION)
    .option(...JSON_OPTION)
    .action(remove);
  program
    .command('trace')
    .description('find the download that a leaked file came from')
    .argument('<file>')
    .option('--document <document>', 'the document it is a copy of, which lets a scaled image be read')
    .option(...JSON_OPTION)
    .action(trace);
}

async function list(options: { name?: string; folder?: string; limit?: number; json?: boolean }): Promise<void> {
  const documents: Document[] = [];
  for await (const document of documentsUnder(await connect(), options.folder, options.name)) {
    if (documents.push(document) === options.limit) break;
  }
  const rows = documents.map((found) => [found.id, moment(found.createdAt), bytes(found.size), pathOf(found)]);
  if (options.json) printJson(documents);
  else printTable(['ID', 'UPLOADED (UTC)', 'SIZE', 'NAME'], rows);
}

async function share(reference: string, departments: string[], options: { remove?: boolean; json?: boolean }) {
  const client = await connect();
  const id = await documentId(client, reference);
  const changed: string[] = [];
  await forEach(departments, String, async (department) => {
    await client[options.remove ? 'unshare' : 'share'](id, department);
    changed.push(department);
  });
  if (options.json) printJson({ id, [options.remove ? 'unshared' : 'shared']: changed });
}

async function link(
  reference: string,
  options: {
    expires: number;
    maxDownloads?: number;
    askPassword?: boolean;
    list?: boolean;
    revoke?: string;
    json?: boolean;
  },
): Promise<void> {
  const client = await connect();
  const id = await documentId(client, reference);
  if (options.revoke !== undefined) return client.revokeLink(id, options.revoke);
  if (options.list) {
    const links = await collect(client.links(id));
    const rows = links.map((found) => [found.id, moment(found.expiresAt), found.downloads, found.maxDownloads]);
    return options.json ? printJson(links) : printTable(['ID', 'EXPIRES (UTC)', 'DOWNLOADS', 'OF'], rows);
  }
  const password = options.askPassword ? await askNewSecret("The link's password") : undefined;
  const { expires: expiresInSeconds, maxDownloads } = options;
  const created = await client.createLink(id, { expiresInSeconds, maxDownloads, password });
  if (options.json) return printJson(created);
  // Scripts read the direct address from standard output.
  print(printable(created.url));
  if (created.pageUrl)
    tell(`That address downloads at once. Send a person this page instead:\n${printable(created.pageUrl)}`);
}

async function remove(references: string[], { json, certificate }: { json?: boolean; certificate?: string }) {
  assertCertifiable(references, certificate);
  const client = await connect();
  const erased: string[] = [];
  const trashed: string[] = [];
  await forEach(references, String, async (reference) => {
    const target = await findTarget(client, reference);
    if (target.kind === 'document') {
      await client.deleteDocument(target.id);
      erased.push(target.id);
    } else {
      await client.moveToTrash(target);
      trashed.push(target.id);
    }
  });
  if (json) printJson(trashed.length > 0 ? { erased, trashed } : { erased });
  await saveCertificate(client, erased.length > 0 ? { documentId: erased } : undefined, certificate);
}

async function trace(path: string, options: { document?: string; json?: boolean }): Promise<void> {
  const client = await connect();
  const id = options.document && (await documentId(client, options.document));
  const result = await client.trace({ name: 'suspect', content: contentOf(path) }, id);
  if (!result.match) process.exitCode = EXIT.notFound;
  if (options.json) return printJson(result);
  if (!result.match)
    tell(`No mark was found.${id ? '' : ' If the file was scaled, name its original with --document.'}`);
  for (const { userId, email, linkId, documentId, at, entry } of result.matches) {
    const who = userId ? `${email ?? 'a deleted user'} (${userId})` : `the holder of link ${linkId}`;
    print(printable(`Downloaded by ${who} at ${at}: document ${documentId}, entry ${entry.id}.`));
  }
}
