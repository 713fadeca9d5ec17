import type { Command } from 'commander';
import { ApiError, type Client } from '../../client/index.js';
import { JSON_OPTION } from '../arguments.js';
import { print, printable, printJson, tell } from '../output.js';
import { connect } from './profile.js';
import { ask } from './prompt.js';

export function addTotpCommands(program: Command): void {
  const totp = program.command('totp').description('your second factor: one-time codes from an authenticator app');
  totp
    .command('enrol')
    .alias('enroll')
    .description('print a new secret for your app; on a terminal, go on to confirm it')
    .option(...JSON_OPTION)
    .action(enrol);
  totp
    .command('confirm')
    .description("finish enrolling with the app's first code, and print the recovery codes once")
    .option(...JSON_OPTION)
    .action(async ({ json }) => confirmEnrolment(await connect(), json));
  totp
    .command('disable')
    .description('remove your second factor; it asks for your password and a code')
    .action(async () => {
      const client = await connect();
      const password = await ask('Password', { secret: true });
      await client.disableTotp(password, await ask('One-time code or recovery code'));
      tell('Your second factor is removed.');
    });
}

async function enrol({ json }: { json?: boolean }): Promise<void> {
  const client = await connect();
  const enrolment = await client.beginTotp(await ask('Password', { secret: true }));
  if (json) return printJson(enrolment);
  tell('Add this secret, or the address below it, to your authenticator app:');
  print(printable(enrolment.secret));
  print(printable(enrolment.uri));
  if (process.stdin.isTTY) await confirmEnrolment(client);
  else tell('Then run `cryptguard totp confirm`.');
}

async function confirmEnrolment(client: Client, json = false): Promise<void> {
  const confirmed = await client.confirmTotp(await ask('One-time code')).catch((error) => {
    if (!(error instanceof ApiError && error.code === 'conflict')) throw error;
    throw new ApiError({ ...error, detail: 'No enrolment is waiting. Begin one with `cryptguard totp enrol`.' });
  });
  if (json) return printJson(confirmed);
  tell('Your second factor is enrolled. Keep these recovery codes: each works once, and they are not shown again.');
  for (const code of confirmed.recoveryCodes) print(printable(code));
}
