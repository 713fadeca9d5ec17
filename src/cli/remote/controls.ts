import type { Command } from 'commander';
import type { Client } from '../../client/index.js';
import { printable, tell, UsageError } from '../output.js';
import { documentId, findTarget, forEach, type Target } from './lookup.js';
import { connect } from './profile.js';

const TARGETS = ['<targets...>', 'paths, or documents by id or name'] as const;
const TIME = 'a time with an offset, such as 2030-01-31T12:00:00Z';

export function addControlCommands(program: Command): void {
  program
    .command('hold')
    .description('place a legal hold: nobody can delete what it covers')
    .argument(...TARGETS)
    .option('--release', 'release the hold instead')
    .action((references, { release }) =>
      forEachTarget(references, async (client, target) => {
        const isDocument = target.kind === 'document';
        const { erasesAt } = await (isDocument
          ? client.setHold(target.id, !release)
          : client.setItemHold(target, !release));
        const what = isDocument ? `Document ${target.id} has an expiry, and` : `Something in ${target.path}`;
        if (erasesAt) tell(printable(`${what} will be erased at ${erasesAt}.`));
      }),
    );
  program
    .command('retain')
    .description('refuse deletion before a time; this can be extended, but never shortened')
    .argument(...TARGETS)
    .requiredOption('--until <time>', TIME)
    .action((references, { until }) =>
      forEachTarget(references, (client, target) =>
        target.kind === 'document' ? client.retain(target.id, until) : client.retainItem(target, until),
      ),
    );
  program
    .command('expire')
    .description('have documents erased at a time, once no hold or retention covers them')
    .argument('<documents...>', "ids, names, or a file's path for its current version")
    .option('--at <time>', TIME)
    .option('--never', 'remove the expiry')
    .action((references, { at, never = false }) => {
      if (never === (at !== undefined)) throw new UsageError('Give either --at or --never.');
      return forEachDocument(references, (client, id) => client.setExpiry(id, at ?? null));
    });
  program
    .command('watermark')
    .description('mark every download of documents')
    .argument('<documents...>', "ids, names, or a file's path for its current version")
    .option('--remove', 'stop marking them')
    .action((references, { remove }) => forEachDocument(references, (client, id) => client.setWatermark(id, !remove)));
}

async function forEachDocument(references: string[], work: (client: Client, id: string) => Promise<void>) {
  const client = await connect();
  await forEach(references, String, async (reference) => work(client, await documentId(client, reference)));
}

async function forEachTarget(references: string[], work: (client: Client, target: Target) => Promise<void>) {
  const client = await connect();
  await forEach(references, String, async (reference) => work(client, await findTarget(client, reference)));
}
