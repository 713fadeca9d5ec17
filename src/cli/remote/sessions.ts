import type { Command } from 'commander';
import { JSON_OPTION } from '../arguments.js';
import { printJson, printTable, tell } from '../output.js';
import { collect } from './lookup.js';
import { connect } from './profile.js';

export function addSessionCommands(program: Command): void {
  const sessions = program.command('sessions').description('where you are logged in');
  sessions
    .command('list', { isDefault: true })
    .description('list your sessions, those of browsers too')
    .option(...JSON_OPTION)
    .action(async ({ json }) => {
      const all = await collect((await connect()).sessions());
      const rows = all.map(({ id, createdAt, expiresAt, current }) => [id, createdAt, expiresAt, current ? 'yes' : '']);
      if (json) printJson(all);
      else printTable(['ID', 'BEGAN', 'EXPIRES', 'THIS ONE'], rows);
    });
  sessions
    .command('end')
    .description('end one of your sessions')
    .argument('<id>')
    .action(async (id) => (await connect()).endSession(id));
  sessions
    .command('end-others')
    .description('end all your sessions but this one')
    .action(async () => tell(`Sessions ended: ${await (await connect()).endOtherSessions()}`));
}
