import type { Sql } from '../../db/database.js';
import { FIRST_ID, type Page, type PageRequest, toPage } from '../../db/page.js';
import type { Sealed } from '../../seals/row-seal.js';
import { columnsOf } from '../../seals/tables.js';
import { spellingsOf } from '../../text/email.js';
import type { AccessContext } from '../context.js';
import { MEMBERSHIPS, type MembershipRow, USERS, type UserRow } from '../tables.js';
import type { Department } from './departments.js';
import { isMembershipOf, readUser, SELECT_USERS } from './user-rows.js';

export interface User {
  id: string;
  email: string;
  name: string | null;
  role: string | null;
  departments: Department[];
  disabled: boolean;
  mustChangePassword: boolean;
  totpEnabled: boolean;
  quotaBytes: number | null;
  issuer: string | null;
  createdAt: Date;
  /** False for a row that was changed outside the vault. Such an account can do nothing. */
  intact: boolean;
}

export async function getUser(vault: AccessContext, id: string): Promise<User> {
  const [user] = await describe(vault, [await readUser(vault.db, id)]);
  return user as User;
}

export async function listUsers(vault: AccessContext, page: PageRequest, email?: string): Promise<Page<User>> {
  const rows = await vault.db.query<Sealed<UserRow>>(
    `${SELECT_USERS} where id > $1 and ($3::text is null or email = $3) order by id limit $2`,
    [page.cursor ?? FIRST_ID, page.limit + 1, email === undefined ? null : await storedSpelling(vault.db, email)],
  );
  return toPage(await describe(vault, rows), page.limit);
}

export async function hasUsers(sql: Sql): Promise<boolean> {
  return (await sql.query('select from users limit 1')).length > 0;
}

/** The closest spelling that some account has. */
async function storedSpelling(sql: Sql, typed: string): Promise<string> {
  const spellings = spellingsOf(typed);
  const rows = await sql.query<{ email: string }>('select email from users where email = any($1)', [spellings]);
  return spellings.find((spelling) => rows.some(({ email }) => email === spelling)) ?? typed;
}

async function describe({ db, seals }: AccessContext, rows: Sealed<UserRow>[]): Promise<User[]> {
  const roles = await db.query<{ id: string; name: string }>('select id, name from roles');
  const memberships = await db.query<Sealed<MembershipRow> & { name: string }>(
    `select ${columnsOf(MEMBERSHIPS)}, name from memberships join departments on id = department_id
     where user_id = any($1) order by folded_name`,
    [rows.map((row) => row.id)],
  );
  return rows.map((row) => ({
    id: row.id,
    email: row.email,
    name: row.name,
    role: roles.find((role) => role.id === row.roleId)?.name ?? null,
    departments: memberships
      .filter((membership) => isMembershipOf(seals, row, membership))
      .map(({ departmentId, name }) => ({ id: departmentId, name })),
    disabled: row.disabled,
    mustChangePassword: row.mustChangePassword,
    totpEnabled: row.totpLastStep !== null,
    quotaBytes: row.quotaBytes,
    issuer: row.issuer,
    createdAt: row.createdAt,
    intact: seals.intact(USERS, row),
  }));
}
