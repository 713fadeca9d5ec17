import { type Command, Option } from 'commander';
import { drivePermissions } from '../../../client/drive.js';
import { JSON_OPTION, seconds } from '../../arguments.js';
import { print, printable, printJson, tell } from '../../output.js';
import { itemAt } from '../paths.js';
import { connect } from '../profile.js';

interface Options {
  expires: number;
  readOnly?: boolean;
  json?: boolean;
}

export function addDriveCommands(program: Command): void {
  program
    .command('drive')
    .description('make a key for Finder, Explorer or rclone, and show what to paste there')
    .argument('[name]', 'what the key is called in your list of API keys', 'Drive')
    .addOption(new Option('--expires <duration>', 'such as 30d').argParser(seconds).default(90 * 86_400, '90d'))
    .option('--read-only', 'the drive cannot change anything')
    .option(...JSON_OPTION)
    .action(makeDriveKey);
  program
    .command('unlock')
    .description('break the lock that a program holds on a file or folder')
    .argument('<path>')
    .action(async (path) => {
      const client = await connect();
      await client.breakLocks(await itemAt(client, path));
    });
}

async function makeDriveKey(name: string, { expires, readOnly, json }: Options): Promise<void> {
  const client = await connect();
  const me = await client.me();
  const permissions = drivePermissions(me.permissions, readOnly);
  const key = await client.createApiKey({ name, permissions, expiresInSeconds: expires });
  const address = `${client.transport.connection.url}/dav/`;
  if (json) return printJson({ address, user: me.email, password: key.token, id: key.id, expiresAt: key.expiresAt });

  print(printable(`Address:   ${address}`));
  print(printable(`User name: ${me.email}`));
  print(`Password:  ${key.token}`);
  tell(`The password is shown only now. To end it: cryptguard api-keys rm ${key.id}`);
}
