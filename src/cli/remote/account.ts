import type { Command } from 'commander';
import { ApiError, Client } from '../../client/index.js';
import { assertReadable, isSecureUrl } from '../../config/env.js';
import { ADVICE } from '../advice.js';
import { JSON_OPTION } from '../arguments.js';
import { print, printable, printJson, tell } from '../output.js';
import { connect, forgetProfile, readProfile, saveProfile, vaultUrl } from './profile.js';
import { ask, askNewSecret } from './prompt.js';

export function addAccountCommands(program: Command): void {
  program
    .command('login')
    .description('log in; the password is asked for, or read from standard input or CRYPTGUARD_PASSWORD')
    .argument('[url]', 'the vault (default: CRYPTGUARD_URL, the last one, or http://127.0.0.1:8080)')
    .option('--email <email>', 'the account')
    .option('--with-token', 'take an API key or a single sign-on token instead of a password')
    .option(...JSON_OPTION)
    .action(logIn);
  program.command('logout').description('end the session and forget it').action(logOut);
  program
    .command('whoami')
    .description('show your account and permissions')
    .option(...JSON_OPTION)
    .action(async ({ json }) => {
      const me = await (await connect()).me();
      if (json) printJson(me);
      else print(printable(`${me.email} (${me.role}): ${me.permissions.join(' ')}`));
    });
  program
    .command('passwd')
    .description('change your password')
    .action(async () => {
      const client = await connect();
      await client.changePassword(await ask('Current password', { secret: true }), await askNewSecret('New password'));
      tell('The password is changed, and your other sessions have ended.');
    });
}

async function logIn(given: string | undefined, options: { email?: string; withToken?: boolean; json?: boolean }) {
  const url = vaultUrl(given, await readProfile());
  const client = new Client({ url });
  const keys = await client.signingKeys();
  if (!isSecureUrl(url)) tell('Warning: this connection is not encrypted. Use https://.');

  const token = options.withToken ? await ask('Token', { secret: true }) : await withPassword(client, options.email);
  const me = await new Client({ url, token }).me();
  await saveProfile({ url, token, keys });
  if (options.json) printJson({ url, ...me });
  else print(printable(`Logged in to ${url} as ${me.email}. Signing key: ${keys.keys[0]?.kid}`));
  if (me.pending === 'password_change_required') tell(ADVICE[me.pending]);
  if (me.pending === 'totp_enrolment_required') tell(`Your role needs a second factor. ${ADVICE[me.pending]}`);
}

async function withPassword(client: Client, knownEmail: string | undefined): Promise<string> {
  const email = knownEmail ?? (await ask('Email'));
  const password = process.env.CRYPTGUARD_PASSWORD || (await ask('Password', { secret: true }));
  assertReadable(password, 'CRYPTGUARD_PASSWORD');
  const session = await client.logIn({ email, password }).catch(async (error) => {
    if (!(error instanceof ApiError && error.code === 'totp_required')) throw error;
    return client.logIn({ email, password, totp: await ask('One-time code') });
  });
  return session.token;
}

async function logOut(): Promise<void> {
  const profile = await readProfile();
  if (!profile) return tell('You are not logged in.');
  await new Client(profile).logOut().catch((error) => {
    // A session that has ended, or a token that is no session, only needs forgetting.
    if (!(error instanceof ApiError && (error.status === 401 || error.code === 'conflict'))) throw error;
  });
  await forgetProfile();
  tell('Logged out.');
}
