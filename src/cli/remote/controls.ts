import type { Command } from 'commander';
import type { Client } from '../../client/index.js';
import { printable, tell, UsageError } from '../output.js';
import { documentId, forEach } from './lookup.js';
import { connect } from './profile.js';

const TARGETS = ['<targets...>', 'documents by id or name'] as const;
const TIME = 'a time with an offset, such as 2030-01-31T12:00:00Z';

export function addControlCommands(program: Command): void {
  program
    .command('hold')
    .description('place a legal hold: nobody can delete what it covers')
    .argument(...TARGETS)
    .option('--release', 'release the hold instead')
    .action((references, { release }) =>
      forEachDocument(references, async (client, id) => {
        const { erasesAt } = await client.setHold(id, !release);
        if (erasesAt) tell(printable(`Document ${id} has an expiry, and will be erased at ${erasesAt}.`));
      }),
    );
  program
    .command('retain')
    .description('refuse deletion before a time; this can be extended, but never shortened')
    .argument(...TARGETS)
    .requiredOption('--until <time>', TIME)
    .action((references, { until }) => forEachDocument(references, (client, id) => client.retain(id, until)));
  program
    .command('expire')
    .description('have documents erased at a time, once no hold or retention covers them')
    .argument('<documents...>', 'ids or names')
    .option('--at <time>', TIME)
    .option('--never', 'remove the expiry')
    .action((references, { at, never = false }) => {
      if (never === (at !== undefined)) throw new UsageError('Give either --at or --never.');
      return forEachDocument(references, (client, id) => client.setExpiry(id, at ?? null));
    });
  program
    .command('watermark')
    .description('mark every download of documents')
    .argument('<documents...>', 'ids or names')
    .option('--remove', 'stop marking them')
    .action((references, { remove }) => forEachDocument(references, (client, id) => client.setWatermark(id, !remove)));
}

async function forEachDocument(references: string[], work: (client: Client, id: string) => Promise<void>) {
  const client = await connect();
  await forEach(references, String, async (reference) => work(client, await documentId(client, reference)));
}
