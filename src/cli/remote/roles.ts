import type { Command } from 'commander';
import { bytes } from '../../audit/report/wording.js';
import type { Role } from '../../client/index.js';
import { append, JSON_OPTION, wholeNumber } from '../arguments.js';
import { printJson, printTable } from '../output.js';
import { warnOfKeysWithoutTotp } from './api-keys.js';
import { collect } from './lookup.js';
import { connect } from './profile.js';

const ROLE = ['<role>', 'a name or an id'] as const;
const QUOTA = ['--quota <bytes>', 'what each of its users may store', wholeNumber(0)] as const;
const REQUIRE_TOTP = ['--require-totp', 'its users need a second factor'] as const;

export function addRoleCommands(program: Command): void {
  const roles = program.command('roles').description('manage roles and their permissions');
  roles
    .command('list', { isDefault: true })
    .description('list the roles')
    .option(...JSON_OPTION)
    .action(async ({ json }) => {
      const all = await collect((await connect()).roles());
      if (json) printJson(all);
      else showRoles(all);
    });
  roles
    .command('add')
    .description('add a role')
    .argument('<name>')
    .requiredOption('--permission <permission>', 'such as documents:read (repeatable)', append)
    .option(...QUOTA)
    .option(...REQUIRE_TOTP)
    .option(...JSON_OPTION)
    .action(async (name, { permission: permissions, quota: quotaBytes, requireTotp, json }) => {
      const role = await (await connect()).createRole({ name, permissions, quotaBytes, requireTotp });
      if (json) printJson(role);
      else showRoles([role]);
    });
  roles
    .command('set')
    .description('change a role')
    .argument(...ROLE)
    .option('--name <name>', 'a new name')
    .option('--permission <permission>', 'all its permissions from now on (repeatable)', append)
    .option(...QUOTA)
    .option('--no-quota', 'no limit')
    .option(...REQUIRE_TOTP)
    .option('--no-require-totp', 'they need none')
    .option(...JSON_OPTION)
    .action(async (reference, { name, permission: permissions, quota, requireTotp, json }) => {
      const quotaBytes = quota === false ? null : quota;
      const role = await (await connect()).updateRole(reference, { name, permissions, quotaBytes, requireTotp });
      warnOfKeysWithoutTotp(role.apiKeysWithoutTotp);
      if (json) printJson(role);
      else showRoles([role]);
    });
  roles
    .command('rm')
    .description('delete a role that nobody has')
    .argument(...ROLE)
    .action(async (reference) => (await connect()).deleteRole(reference));
}

function showRoles(roles: Role[]): void {
  const rows = roles.map((role) => [
    role.name,
    role.requireTotp ? 'required' : 'optional',
    role.quotaBytes === null ? 'none' : bytes(role.quotaBytes),
    role.intact ? role.permissions.join(' ') : 'TAMPERED',
  ]);
  printTable(['NAME', 'SECOND FACTOR', 'QUOTA', 'PERMISSIONS'], rows);
}
