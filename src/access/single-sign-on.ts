import type { Actor } from '../audit/entry.js';
import { lock, type Sql } from '../db/database.js';
import { VaultError } from '../errors.js';
import { parseEmail } from '../text/email.js';
import type { AccessContext } from './context.js';
import { findDepartments } from './departments.js';
import type { OutsideIdentity } from './identity-provider.js';
import type { Principal, Principals } from './principals.js';
import { findRole } from './roles.js';
import type { Sealed } from './seals.js';
import { DEPARTMENTS, ROLES, USERS, type UserRow } from './tables.js';
import { changeUser, insertUser, lockUser, newUserRow, SELECT_USERS, setMemberships } from './user-rows.js';

/**
 * The account of an outside identity, found by issuer and subject and never by email. The newest token seen sets its
 * role and departments, so an older token that is still valid cannot win back what was taken away.
 */
export async function signInFromOutside(
  vault: AccessContext & { principals: Principals },
  actor: Actor,
  identity: OutsideIdentity,
): Promise<Principal | undefined> {
  let user = await findAccount(vault.db, identity);
  actor.userId = user?.id ?? null;
  if (user) vault.seals.assertIntact(USERS, user);
  if (isNewer(identity, user)) user = await applyClaims(vault, actor, identity);
  if (!user?.roleId || !identity.role) throw new VaultError('forbidden', 'None of your claims maps to a role here.');
  return vault.principals.ofUser(user.id);
}

function applyClaims({ audit, seals }: AccessContext, actor: Actor, identity: OutsideIdentity) {
  const { issuer, subject, issuedAt: claimsIssuedAt } = identity;
  const email = parseEmail(identity.email ?? '') ?? subject;

  return audit.transaction(actor, async (change) => {
    await lock(change, `identity/${subject}`);
    const found = await findAccount(change, identity);
    if (!isNewer(identity, found)) return found;

    const role = identity.role === undefined ? undefined : await findRole(change, identity.role);
    const roleId = role && seals.intact(ROLES, role) ? role.id : null;
    const departments = await findDepartments(change, identity.departments);
    const departmentIds = [
      ...new Set(departments.flatMap((row) => (row && seals.intact(DEPARTMENTS, row) ? row.id : []))),
    ];

    if (!found) {
      if (!roleId) return undefined;
      const user = newUserRow({ email, roleId, issuer, subject, claimsIssuedAt });
      actor.userId = user.id;
      return insertUser(change, seals, user, departmentIds);
    }
    const user = await changeUser(change, seals, await lockUser(change, found.id), { email, roleId, claimsIssuedAt });
    await setMemberships(change, seals, user.id, departmentIds);
    change.record({
      action: 'user.update',
      details: { targetUserId: user.id, roleId, departmentIds, fromClaims: true },
    });
    return user;
  });
}

async function findAccount(sql: Sql, { issuer, subject }: OutsideIdentity): Promise<Sealed<UserRow> | undefined> {
  const rows = await sql.query<Sealed<UserRow>>(`${SELECT_USERS} where issuer = $1 and subject = $2`, [
    issuer,
    subject,
  ]);
  return rows.find((row) => row.issuer === issuer && row.subject === subject);
}

function isNewer(identity: OutsideIdentity, user: UserRow | undefined): boolean {
  return !user?.claimsIssuedAt || identity.issuedAt > user.claimsIssuedAt;
}
