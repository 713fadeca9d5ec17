#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../config/version.js';
import { systemCode } from '../errors.js';
import { assertReadableArguments } from './arguments.js';
import { addLogCommands } from './log.js';
import { addMaintenanceCommands } from './maintenance/index.js';
import { addOfflineCommands } from './offline.js';
import { EXIT, reportFailure } from './output.js';
import { addExportCommands } from './remote/exports.js';
import { addRemoteCommands } from './remote/index.js';
import { addServerCommands } from './server.js';
import { addWitnessCommands } from './witness/index.js';

// Commands import the server only when they run, so that the client and the verifiers start fast and load none of it.

const program = new Command('cryptguard')
  .description('A file vault that encrypts, signs and audits every document, and lets outsiders verify it.')
  .version(VERSION)
  .addHelpText(
    'after',
    '\nExit codes: 0 done, 1 failed, 2 bad usage. Over HTTP also 3 refused, 4 not found, 5 tampering, 6 try later.',
  )
  .showSuggestionAfterError()
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT.usage));

program.commandsGroup('Run a vault:');
addServerCommands(program);
addMaintenanceCommands(program);

program.commandsGroup('Check a vault:');
const audit = program.command('audit').description('export, verify and mend the audit log');
const evidence = program.command('evidence').description('export and verify the chain of custody of a document');
addExportCommands(audit, evidence);
addOfflineCommands(program, audit, evidence);
addLogCommands(audit);
addWitnessCommands(program);

program.commandsGroup('Use a vault:');
addRemoteCommands(program);

// A reader such as `head` may stop early.
process.stdout.on('error', (error) =>
  process.exit(systemCode(error) === 'EPIPE' ? EXIT.failure : reportFailure(error)),
);

program.hook('preAction', () => assertReadableArguments(process.argv.slice(2)));

await program.parseAsync().catch((error) => {
  process.exitCode = reportFailure(error);
});
