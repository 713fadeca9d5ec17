#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../config/version.js';
import { addLogCommands } from './log.js';
import { addMaintenanceCommands } from './maintenance.js';
import { addOfflineCommands } from './offline.js';
import { EXIT, reportFailure } from './output.js';
import { addRemoteCommands } from './remote/index.js';
import { addServerCommands } from './server.js';

// Commands import the server only when they run, so that the client and the verifiers start fast and load none of it.

const program = new Command('cryptguard')
  .description('A file vault that encrypts, signs and audits every document, and lets outsiders verify it.')
  .version(VERSION)
  .showSuggestionAfterError()
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT.usage));

program.commandsGroup('Run a vault:');
addServerCommands(program);
addMaintenanceCommands(program);

program.commandsGroup('Check a vault:');
const audit = program.command('audit').description('export, verify and mend the audit log');
addOfflineCommands(program, audit);
addLogCommands(audit);

program.commandsGroup('Use a vault:');
addRemoteCommands(program, audit);

await program.parseAsync().catch((error) => {
  process.exitCode = reportFailure(error);
});
