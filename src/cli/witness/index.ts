import type { Command } from 'commander';
import { append, JSON_OPTION, wholeNumber } from '../arguments.js';

export function addWitnessCommands(program: Command): void {
  const witness = program
    .command('witness')
    .description("be a witness of a vault's log, or ask this vault's witnesses");

  witness
    .command('serve')
    .description('run a witness; it needs no vault, database or settings')
    .requiredOption('--state <file>', 'its key and all that it remembers; made on the first start')
    .requiredOption('--log <key>', 'a log to witness, as `witness log-key` prints it; repeatable', append)
    .option('--name <name>', "its name in cosignatures, such as example.org/witness; by default, this host's")
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <number>', 'the port to listen on', wholeNumber(0), 7380)
    .action(async (options) => (await import('./serve.js')).serveWitness(options));

  witness
    .command('show')
    .description("print a witness's key, its checkpoints and its evidence; fails if it has seen a fork")
    .requiredOption('--state <file>', "the witness's file")
    .option(...JSON_OPTION)
    .action(async (options) => (await import('./show.js')).showWitness(options));

  witness
    .command('log-key')
    .description("operator: print the key by which a witness knows this vault's log")
    .action(async () => (await import('./operator.js')).printLogKey());

  witness
    .command('ask')
    .description('operator: ask the witnesses and the timestamp authority now; fails unless all agree')
    .action(async () => (await import('./operator.js')).askNow());
}
