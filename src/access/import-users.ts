import pMap from 'p-map';
import type { Actor } from '../audit/entry.js';
import { VaultError } from '../errors.js';
import type { AccessContext } from './context.js';
import { findDepartments } from './departments.js';
import { type ImportRow, readImportFile } from './import-file.js';
import { MAX_PASSWORD_LENGTH, MIN_PASSWORD_LENGTH } from './passwords.js';
import { findRole } from './roles.js';
import { DEPARTMENTS, type DepartmentRow, ROLES, type RoleRow } from './tables.js';
import { isEmail, normaliseEmail } from './text.js';
import { generatePassword } from './tokens.js';
import { findByEmail, insertUser, newUserRow } from './user-rows.js';
import { explainUserConflict } from './users.js';

export interface ImportedUser {
  row: number;
  /** Null in a dry run. */
  id: string | null;
  email: string;
  role: string;
  departments: string[];
  /** One that was made for this user. It is shown only here. */
  password: string | null;
}

interface Planned {
  row: number;
  email: string;
  role: RoleRow;
  departments: DepartmentRow[];
  password: string;
  quotaBytes: number | null;
}

const MAX_DEPARTMENTS = 200;

/** Adds every user in the file, or none. Each must choose a new password, since a file is no place to keep one. */
export async function importUsers(vault: AccessContext, actor: Actor, file: Buffer, dryRun: boolean) {
  const { audit, seals, passwords } = vault;
  const planned = await plan(vault, readImportFile(file));
  const event = { action: 'user.import', details: { dryRun, count: planned.length } } as const;
  if (dryRun) {
    await audit.record(actor, event);
    return planned.map((user) => describe(user, null, null));
  }

  const prepare = async (user: Planned) => {
    const { email, role, quotaBytes } = user;
    const generated = user.password ? null : generatePassword();
    const passwordHash = await passwords.hash(generated ?? user.password);
    const row = newUserRow({ email, roleId: role.id, quotaBytes, passwordHash, mustChangePassword: true });
    return { row, departmentIds: user.departments.map(({ id }) => id), answer: describe(user, row.id, generated) };
  };
  const users = await pMap(planned, prepare, { concurrency: 2 });
  await audit
    .insert(actor, (draft) => {
      for (const { row, departmentIds } of users) insertUser(draft, seals, row, departmentIds);
      draft.record(event);
    })
    .catch(explainUserConflict);
  return users.map(({ answer }) => answer);
}

async function plan(vault: AccessContext, rows: ImportRow[]): Promise<Planned[]> {
  const { db, seals } = vault;
  const planned: Planned[] = [];
  const errors: { row: number; field: string; message: string }[] = [];
  const firstRows = new Map<string, number>();

  for (const { row, password, ...cells } of rows) {
    const refuse = (field: string, message: string) => errors.push({ row, field, message });
    if (cells.hasExtraCells)
      refuse('row', 'A cell has no heading. Put quotes around a value that holds the separator.');

    const email = normaliseEmail(cells.email);
    if (!isEmail(email)) refuse('email', 'The email is not an address.');
    else if (firstRows.has(email)) refuse('email', `The email is also in row ${firstRows.get(email)}.`);
    else if (await findByEmail(db, email)) refuse('email', 'A user with this email already exists.');
    if (!firstRows.has(email)) firstRows.set(email, row);

    const role = await findRole(db, cells.role.replace(/\s+/g, '_'));
    if (!role || !seals.intact(ROLES, role)) refuse('role', 'There is no such role.');
    const departments = await departmentsIn(vault, cells.departments);
    if (!departments) refuse('departments', 'One of the departments does not exist.');
    if (password && (password.length < MIN_PASSWORD_LENGTH || password.length > MAX_PASSWORD_LENGTH)) {
      refuse(
        'password',
        `The password must be blank, or have ${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH} characters.`,
      );
    }
    if (!/^\d{0,15}$/.test(cells.quotaBytes)) refuse('quotaBytes', 'The quota must be blank, or bytes in digits only.');

    const quotaBytes = cells.quotaBytes ? Number(cells.quotaBytes) : null;
    if (role && departments) planned.push({ row, email, role, departments, password, quotaBytes });
  }

  const [first] = errors;
  if (!first) return planned;
  const more = errors.length > 1 ? ` There are ${errors.length} errors in all.` : '';
  throw new VaultError('invalid_import', `Nobody was imported. Row ${first.row}: ${first.message}${more}`, {
    members: { errors },
  });
}

/** A name can itself hold a separator, so the narrowest reading that names only real departments wins. */
async function departmentsIn({ db, seals }: AccessContext, cell: string): Promise<DepartmentRow[] | undefined> {
  for (const separator of [/\n/, /[\n;|]/, /[\n;|,]/]) {
    const names = cell.split(separator).filter((name) => name.trim() !== '');
    if (names.length > MAX_DEPARTMENTS) return undefined;
    const found = (await findDepartments(db, names)).flatMap((row) =>
      row && seals.intact(DEPARTMENTS, row) ? row : [],
    );
    if (found.length === names.length) return [...new Set(found)];
  }
  return undefined;
}

function describe(
  { row, email, role, departments }: Planned,
  id: string | null,
  password: string | null,
): ImportedUser {
  return { row, id, email, role: role.name, departments: departments.map(({ name }) => name), password };
}
