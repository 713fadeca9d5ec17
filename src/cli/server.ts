import type { Command } from 'commander';
import { isEmail, normaliseEmail } from '../access/text.js';
import { VaultError } from '../errors.js';
import { print, tell } from './output.js';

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
    .action(resetAdmin);
}

async function resetAdmin(address: string): Promise<void> {
  const email = normaliseEmail(address);
  if (!isEmail(email)) throw new VaultError('invalid_request', 'Give an email address, such as admin@example.org.');
  const [{ withVault }, { recoverAdmin }] = await Promise.all([
    import('./operator.js'),
    import('../access/first-admin.js'),
  ]);
  const { password } = await withVault((vault) => recoverAdmin(vault, email));
  tell(`${email} is an admin. Its sessions, API keys and links have ended. The new password is shown once:`);
  print(password);
}
