import type { Command } from 'commander';

export function addServerCommands(program: Command): void {
  program
    .command('serve')
    .description('run the server')
    .action(async () => (await import('./serve.js')).serve());

  program
    .command('init')
    .description('make the master key and the signing key, in .env')
    .option('--print', 'print new keys for a secret store, and write nothing')
    .action(async (options) => (await import('./init.js')).init(options));

  program
    .command('admin')
    .description('get back into a vault')
    .command('reset')
    .description('make an account an enabled admin with a new password and no second factor')
    .argument('<email>', 'the account; it is created if it does not exist')
    .option('--yes', 'create the account without asking')
    .action(async (email, options) => (await import('./admin.js')).resetAdmin(email, options));
}
