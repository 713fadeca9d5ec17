import { type Command, Option } from 'commander';
import { append, JSON_OPTION, wholeNumber } from '../arguments.js';

const keys = () => import('./keys.js');
const stolenKeys = () => import('./stolen-keys.js');
const upkeep = () => import('./upkeep.js');
const backups = () => import('./backups.js');
const erasure = () => import('./erasure.js');
const SNAPSHOT = ['--snapshot <id>', 'an earlier snapshot than the newest; `cryptguard snapshots` lists them'] as const;
const ERASE_AGAIN = ['--erase-again', 'erase the documents that are back, unless they are held or retained'] as const;
const REVOCATION = [
  '--revocation <file>',
  'from `cryptguard keys revoke`, for a snapshot that a revoked key signed',
] as const;

/** These read the server's own settings, and work whether or not it is running. */
export function addMaintenanceCommands(program: Command): void {
  const keyCommands = program.command('keys').description('rotate the keys, and see what each protects');
  keyCommands
    .command('rotate')
    .description('rewrap the vault secret and every data key under the active master key')
    .option('--all', 'also what it already wraps, for a key service that does not show its key versions')
    .option(...JSON_OPTION)
    .action(async (options) => (await keys()).rotate(options));
  keyCommands
    .command('cancel')
    .description('stop a rotation on every node; what it has rewrapped stays so')
    .option(...JSON_OPTION)
    .action(async (options) => (await keys()).cancel(options));
  keyCommands
    .command('status')
    .description('show what each key still protects, and whether it can be removed')
    .option(...JSON_OPTION)
    .action(async (options) => (await keys()).status(options));
  keyCommands
    .command('public')
    .description('print the public signing keys as PEM, the active one first')
    .action(async () => (await keys()).printPublicKeys());
  keyCommands
    .command('revoke')
    .description('refuse what a stolen signing key signed, but for what the log held at a checkpoint')
    .argument('<key>', "a file that starts with the stolen key's PEM; the settings must already hold a new key")
    .option('--checkpoint <file>', 'one from before the theft; by default, the newest')
    .option('--out <file>', 'where the signed revocation goes', 'revocation.txt')
    .option('--yes', 'do it; without this, it only says what would be refused')
    .option(...JSON_OPTION)
    .action(async (key, options) => (await stolenKeys()).revokeKey(key, options));
  keyCommands
    .command('replace-secret')
    .description('replace the vault secret, and every seal, index and token key made from it; run it again to resume')
    .option('--end-second-factors', 'also end every second factor, since a thief may have read their secrets')
    .option('--yes', 'do it; without this, it only says which sessions, keys and links would end')
    .option(...JSON_OPTION)
    .action(async (options) => (await stolenKeys()).replaceVaultSecret(options));

  program
    .command('verify')
    .description("check every blob, receipt, key and seal, the whole log, and today's access against it")
    .option('--accept-access', 'first log that access, as you have reviewed it, is what it should be')
    .option(...JSON_OPTION)
    .action(async (options) => (await upkeep()).verify(options));
  program
    .command('repair')
    .description('show each refused row beside what the log says of it, and put it right or remove it')
    .option('--yes', 'do it; without this, nothing is changed')
    .option(...JSON_OPTION)
    .action(async (options) => (await import('./repair.js')).repairRows(options));
  program
    .command('sweep')
    .description('remove what crashed uploads left, as the server also does')
    .option(...JSON_OPTION)
    .action(async (options) => (await upkeep()).sweepNow(options));
  program
    .command('blobs')
    .description('change where the ciphertext is kept')
    .command('move')
    .description('copy and verify every blob between the data directory and the bucket; run it again to resume')
    .addOption(new Option('--to <store>', 'the target').choices(['s3', 'disk']).makeOptionMandatory())
    .option('--delete-source', 'remove each blob once its copy has verified; not while a server uses the source')
    .option(...JSON_OPTION)
    .action(async (options) => (await upkeep()).move(options));

  program
    .command('backup')
    .description('add a consistent, encrypted snapshot to a backup')
    .argument('<dir>', 'the backup; only new blobs are copied into it')
    .option('--keep <count>', 'afterwards remove all but this many snapshots', wholeNumber(1))
    .option('--check', 'also hash the blobs already there, and replace damaged ones')
    .option(...JSON_OPTION)
    .action(async (directory, options) => (await backups()).backup(directory, options));
  program
    .command('snapshots')
    .alias('backups')
    .description("list a backup's snapshots by date, oldest first")
    .argument('<dir>', 'the backup')
    .option(...REVOCATION)
    .option(...JSON_OPTION)
    .action(async (directory, options) => (await backups()).list(directory, options));
  program
    .command('restore')
    .description('fill an empty vault from a backup, and verify it')
    .argument('<dir>', 'the backup')
    .option(...SNAPSHOT)
    .option(
      '--later <file>',
      'a later raw log or a certificate of erasure, to name what comes back (repeatable)',
      append,
    )
    .option(...ERASE_AGAIN)
    .option(...REVOCATION)
    .option(...JSON_OPTION)
    .action(async (directory, options) => (await backups()).restore(directory, options));
  const erasureCommands = program
    .command('erasure')
    .description('after a restore: find erased documents that are back, and end the pause of erasure');
  erasureCommands
    .command('check')
    .description('name the erased documents that a restore has brought back')
    .argument('<files...>', 'later raw logs, or certificates of erasure')
    .option(...ERASE_AGAIN)
    .option(...JSON_OPTION)
    .action(async (files, options) => (await erasure()).check(files, options));
  erasureCommands
    .command('status')
    .description('list the expired documents that the pause keeps')
    .option(...JSON_OPTION)
    .action(async (options) => (await erasure()).status(options));
  erasureCommands
    .command('resume')
    .description('let erasure go on, once you have placed the holds again')
    .option('--yes', 'accept that the expired documents are erased')
    .option(...JSON_OPTION)
    .action(async (options) => (await erasure()).resume(options));
  program
    .command('recover')
    .description('decrypt documents from a backup and the keys alone')
    .argument('<dir>', 'the backup')
    .argument('<out>', 'where the plaintext goes, as ID/NAME')
    .option('--tree', "write each file's current version as tree/PATH instead")
    .option('--id <id>', 'only this document (repeatable)', append)
    .option(...SNAPSHOT)
    .option(...REVOCATION)
    .option(...JSON_OPTION)
    .action(async (directory, out, options) => (await backups()).recoverTo(directory, out, options));
}
