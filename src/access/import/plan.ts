import { VaultError } from '../../errors.js';
import { emailKey, parseEmail } from '../../text/email.js';
import { findDepartments } from '../accounts/departments.js';
import { findRole } from '../accounts/roles.js';
import { findByEmail } from '../accounts/user-rows.js';
import type { AccessContext } from '../context.js';
import { MAX_PASSWORD_LENGTH, MIN_PASSWORD_LENGTH } from '../credentials/passwords.js';
import { DEPARTMENTS, type DepartmentRow, ROLES, type RoleRow } from '../tables.js';
import { fold } from '../text.js';
import { quoted } from './columns.js';
import type { ImportRow } from './file.js';

export interface PlannedUser {
  row: number;
  email: string;
  name: string | null;
  role: RoleRow;
  departments: DepartmentRow[];
  password: string;
  quotaBytes: number | null;
}

const MAX_DEPARTMENTS = 200;
const MAX_NAME_LENGTH = 200;
const MAX_UNKNOWN_PER_ROW = 10;

/** The users that the rows describe. Fails with every row's errors if there is any. */
export async function planImport(vault: AccessContext, rows: ImportRow[]): Promise<PlannedUser[]> {
  const { db, seals } = vault;
  const planned: PlannedUser[] = [];
  const errors = new RowErrors();
  const firstRows = new Map<string, number>();

  for (const cells of rows) {
    const { row, name, password, quotaBytes } = cells;
    const email = parseEmail(cells.email);
    const firstRow = firstRows.get(emailKey(cells.email));
    if (!email) errors.add(row, 'email', 'The email is not an address.');
    else if (firstRow) errors.add(row, 'email', `The email is also in row ${firstRow}.`);
    else if (await findByEmail(db, cells.email)) errors.add(row, 'email', 'A user with this email already exists.');
    if (!firstRow) firstRows.set(emailKey(cells.email), row);

    const role = await findRole(db, cells.role.replace(/\s+/g, '_'));
    if (cells.role === '') errors.add(row, 'role', 'The role is blank.');
    else if (!role || !seals.intact(ROLES, role)) errors.addUnknown(row, 'role', cells.role);

    const departments = await departmentsIn(vault, cells.departments);
    if (!departments) errors.add(row, 'departments', `A user may have ${MAX_DEPARTMENTS} departments.`);
    for (const unknown of departments?.unknown.slice(0, MAX_UNKNOWN_PER_ROW) ?? []) {
      errors.addUnknown(row, 'departments', unknown);
    }

    checkCells(cells, errors);
    if (email && role && departments && quotaBytes !== undefined) {
      planned.push({ row, email, name: name || null, role, departments: departments.found, password, quotaBytes });
    }
  }
  errors.throwIfAny();
  return planned;
}

/** What can be checked without the database. */
function checkCells({ row, name, password, quotaBytes, hasExtraCells, restrictedBy }: ImportRow, errors: RowErrors) {
  if (hasExtraCells) {
    errors.add(row, 'row', 'A cell has no heading. Put quotes around a value that holds the separator.');
  }
  if (restrictedBy) {
    const problem = 'would restrict this account, but an import makes only open ones. Remove the row or the column.';
    errors.add(row, 'row', `A column ${problem}`, `The column ${quoted(restrictedBy)} ${problem}`);
  }
  if (name.length > MAX_NAME_LENGTH) errors.add(row, 'name', `The name may have ${MAX_NAME_LENGTH} characters.`);
  if (password && (password.length < MIN_PASSWORD_LENGTH || password.length > MAX_PASSWORD_LENGTH)) {
    const lengths = `${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH}`;
    errors.add(row, 'password', `The password must be blank, or have ${lengths} characters.`);
  }
  if (quotaBytes === undefined) {
    errors.add(
      row,
      'quotaBytes',
      'The quota is not a size, or can be read in two ways. Write it like 1500000 or 1.5 MB.',
    );
  }
}

/** A name can itself hold a separator, so only what names no department is split further. Undefined for too many. */
async function departmentsIn({ db, seals }: AccessContext, cell: string) {
  const found = new Map<string, DepartmentRow>();
  let unknown = [cell];
  for (const separator of ['\n', /[;|]/, ',']) {
    const names = unknown.flatMap((text) => text.split(separator)).filter((name) => name.trim() !== '');
    if (found.size + names.length > MAX_DEPARTMENTS) return undefined;
    const rows = await findDepartments(db, names);
    unknown = [];
    for (const [place, name] of names.entries()) {
      const row = rows[place];
      if (row && seals.intact(DEPARTMENTS, row)) found.set(row.id, row);
      else unknown.push(name);
    }
  }
  return { found: [...found.values()], unknown };
}

class RowErrors {
  /** `summary` quotes nothing from the file, so it can be the error's own message, which may be logged. */
  private readonly errors: { row: number; field: string; summary: string; message: string; rows: Set<number> }[] = [];
  private readonly rowsOfUnknown = new Map<string, Set<number>>();

  add(row: number, field: string, summary: string, message = summary, rows = new Set([row])): void {
    this.errors.push({ row, field, summary, message, rows });
  }

  /** One error for each name, at its first row, however many rows have it. */
  addUnknown(row: number, field: 'role' | 'departments', name: string): void {
    const noun = field === 'role' ? 'role' : 'department';
    const key = `${noun} ${fold(name.trim())}`;
    if (this.rowsOfUnknown.get(key)?.add(row)) return;
    const rows = new Set([row]);
    this.rowsOfUnknown.set(key, rows);
    this.add(row, field, `There is no such ${noun}.`, `There is no ${noun} ${quoted(name)}.`, rows);
  }

  throwIfAny(): void {
    const [first] = this.errors;
    if (!first) return;
    const errors = this.errors.map(({ row, field, message, rows }) => ({
      row,
      field,
      message: rows.size > 1 ? `${message} It is in rows ${[...rows].join(', ')}.` : message,
    }));
    const more = errors.length > 1 ? ` There are ${errors.length} errors in all.` : '';
    throw new VaultError('invalid_import', `Nobody was imported. Row ${first.row}: ${first.summary}${more}`, {
      members: { errors },
    });
  }
}
