import { findDepartments } from '../../access/accounts/departments.js';
import { findByEmail, SELECT_USERS } from '../../access/accounts/user-rows.js';
import { DEPARTMENTS, USERS, type UserRow } from '../../access/tables.js';
import { isUuid } from '../../access/text.js';
import type { Sql } from '../../db/database.js';
import { VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import type { TreeContext } from '../context.js';

/** Whom a grant is for. */
export interface Subject {
  id: string;
  kind: 'user' | 'department';
  /** A department's name or a user's email. */
  name: string;
}

/** Takes an id, a department's name, or the email of a password account. */
export async function resolveSubject({ seals }: TreeContext, sql: Sql, reference: string): Promise<string> {
  const [user] = isUuid(reference)
    ? await sql.query<Sealed<UserRow>>(`${SELECT_USERS} where id = $1`, [reference])
    : [await findByEmail(sql, reference)];
  if (user && (!isUuid(reference) || user.id === reference.toLowerCase())) {
    seals.assertIntact(USERS, user);
    return user.id;
  }
  const [department] = await findDepartments(sql, [reference]);
  if (!department) throw new VaultError('not_found', 'There is no such user or department.');
  seals.assertIntact(DEPARTMENTS, department);
  return department.id;
}

/** By id. A user or department that has been deleted is left out: its grants reach nobody. */
export async function describeSubjects(
  vault: TreeContext,
  sql: Sql,
  ids: readonly string[],
): Promise<Map<string, Subject>> {
  const subjects = new Map<string, Subject>();
  for (const row of await findDepartments(sql, ids)) {
    if (row && vault.seals.intact(DEPARTMENTS, row)) {
      subjects.set(row.id, { id: row.id, kind: 'department', name: row.name });
    }
  }
  for (const row of await sql.query<Sealed<UserRow>>(`${SELECT_USERS} where id = any($1)`, [ids])) {
    if (vault.seals.intact(USERS, row)) subjects.set(row.id, { id: row.id, kind: 'user', name: row.email });
  }
  return subjects;
}
