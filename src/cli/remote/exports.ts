import { pipeline } from 'node:stream/promises';
import { type Command, Option } from 'commander';
import type { EntryFilter } from '../../client/index.js';
import { PartialFile } from '../../client/partial-file.js';
import { tell, UsageError } from '../output.js';
import { documentId, userId } from './lookup.js';
import { connect } from './profile.js';

interface Options extends Omit<EntryFilter, 'documentId' | 'userId'> {
  format: 'csv' | 'jsonl' | 'html' | 'log';
  output?: string;
  proofs?: boolean;
  document?: string;
  user?: string;
}

const OUTPUT = ['-o, --output <file>', 'where it goes (default: standard output)'] as const;

export function addExportCommands(audit: Command, evidence: Command): void {
  audit
    .command('export')
    .description('save a report, or the raw log with its checkpoint')
    .addOption(new Option('--format <format>').choices(['csv', 'jsonl', 'html', 'log']).default('csv'))
    .option(...OUTPUT)
    .option('--proofs', 'with jsonl: a proof for each entry')
    .option('--document <document>', 'only this document')
    .option('--user <user>', 'only this user')
    .option('--action <action>', 'such as document.download')
    .option('--outcome <outcome>', 'success, denied, integrity_failure or error')
    .option('--from <when>', 'a date, or a time with an offset')
    .option('--to <when>', 'the same; a date includes its day')
    .action(exportAudit);
  evidence
    .command('export')
    .description("save a document's chain of custody, which discloses its data key")
    .argument('<document>', 'an id, a name, or folder/name')
    .option(...OUTPUT)
    .action(async (reference, { output }) => {
      const client = await connect();
      await save(client.evidence(await documentId(client, reference)), output);
    });
}

async function exportAudit({ format, output, document, user, ...filter }: Options): Promise<void> {
  const client = await connect();
  if (format !== 'log') {
    const ids = {
      documentId: document && (await documentId(client, document)),
      userId: user && (await userId(client, user)),
    };
    return save(client.report({ format, ...filter, ...ids }), output);
  }
  if (!output || output === '-') throw new UsageError('The raw log needs --output: its checkpoint goes beside it.');
  if (document || user || Object.keys(filter).length > 0) throw new UsageError('The raw log takes no filter.');
  const checkpoint = await client.checkpoint();
  await save(client.log(Number(checkpoint.split('\n')[1])), output);
  await save([Buffer.from(checkpoint)], `${output}.checkpoint`);
  tell(`Its checkpoint is ${output}.checkpoint. Keep that, to check later logs against.`);
}

function save(pieces: AsyncIterable<Buffer> | Buffer[], output = '-'): Promise<void> {
  return output === '-' ? pipeline(pieces, process.stdout) : PartialFile.write(output, pieces);
}
