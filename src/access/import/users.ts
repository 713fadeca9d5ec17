import pMap from 'p-map';
import type { Actor } from '../../audit/entry.js';
import { claimEmails, insertUser, newUserRow } from '../accounts/user-rows.js';
import { explainUserConflict } from '../accounts/users.js';
import type { AccessContext } from '../context.js';
import { generatePassword } from '../credentials/tokens.js';
import { type ImportFile, readImportFile } from './file.js';
import { type PlannedUser, planImport } from './plan.js';

export interface ImportedUser {
  row: number;
  /** Null in a dry run. */
  id: string | null;
  email: string;
  name: string | null;
  role: string;
  departments: string[];
  /** One that was made for this user. It is shown only here. */
  password: string | null;
}

/** Adds every user in the file, or none. Each must choose a new password, since a file is no place to keep one. */
export async function importUsers(vault: AccessContext, actor: Actor, file: ImportFile, dryRun: boolean) {
  const { audit, seals, passwords } = vault;
  const { rows, notices } = readImportFile(file.bytes, file.charset);
  const planned = await planImport(vault, rows);
  const event = { action: 'user.import', details: { dryRun, count: planned.length } } as const;
  if (dryRun) {
    await audit.record(actor, event);
    return { users: planned.map((user) => describe(user, null, null)), notices };
  }

  const prepare = async (user: PlannedUser) => {
    const { email, name, role, quotaBytes } = user;
    const generated = user.password ? null : generatePassword();
    const passwordHash = await passwords.hash(generated ?? user.password);
    const row = newUserRow({ email, name, roleId: role.id, quotaBytes, passwordHash, mustChangePassword: true });
    return { row, departmentIds: user.departments.map(({ id }) => id), answer: describe(user, row.id, generated) };
  };
  const users = await pMap(planned, prepare, { concurrency: 2 });
  await audit
    .transaction(actor, async (change) => {
      await claimEmails(
        change,
        planned.map(({ email }) => email),
      );
      for (const { row, departmentIds } of users) insertUser(change, seals, row, departmentIds);
      change.record(event);
    })
    .catch(explainUserConflict);
  return { users: users.map(({ answer }) => answer), notices };
}

function describe(user: PlannedUser, id: string | null, password: string | null): ImportedUser {
  const { row, email, name, role, departments } = user;
  return { row, id, email, name, role: role.name, departments: departments.map(({ name }) => name), password };
}
