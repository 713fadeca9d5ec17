import type { Actor } from '../../audit/entry.js';
import { lock, type Sql } from '../../db/database.js';
import { VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import type { Seals } from '../../seals/seals.js';
import { parseEmail } from '../../text/email.js';
import { findDepartments } from '../accounts/departments.js';
import { findRole } from '../accounts/roles.js';
import { changeUser, identityName, insertUser, lockUser, newUserRow, SELECT_USERS } from '../accounts/user-rows.js';
import type { AccessContext } from '../context.js';
import type { Principal, Principals } from '../credentials/principals.js';
import { DEPARTMENTS, ROLES, USERS, type UserRow } from '../tables.js';
import type { OutsideIdentity } from './token-claims.js';
import { TokenRefusal } from './token-refusal.js';

/**
 * The account of an outside identity, found by issuer and subject and never by email. The newest token seen sets its
 * role and departments, so an older token that is still valid cannot win back what was taken away.
 */
export async function signInFromOutside(
  vault: AccessContext & { principals: Principals },
  actor: Actor,
  identity: OutsideIdentity,
): Promise<Principal | undefined> {
  let user = (await findAccount(vault.db, identity)) ?? (await moveAccount(vault, actor, identity));
  actor.userId = user?.id ?? null;
  if (user) vault.seals.assertIntact(USERS, user);
  if (isNewer(identity, user)) user = await applyClaims(vault, actor, identity);
  if (!user?.roleId || !identity.role) {
    throw new TokenRefusal(await whyNoRole(vault.db, identity), 'None of your claims maps to a role here.');
  }
  return vault.principals.ofUser(user.id);
}

async function whyNoRole(sql: Sql, { role }: OutsideIdentity): Promise<string> {
  if (!role) return 'No value of its CRYPTGUARD_OIDC_ROLE_CLAIM is in CRYPTGUARD_OIDC_ROLES.';
  if (!(await findRole(sql, role))) return `It maps to the role "${role}", which does not exist.`;
  return 'The newest token of this person gave them no role. They need to sign in again.';
}

/** Gives the account that was made from the token's previous subject claim its new subject. This happens once. */
async function moveAccount({ audit, seals }: AccessContext, actor: Actor, identity: OutsideIdentity) {
  const { issuer, subject, previousSubject } = identity;
  if (previousSubject === undefined) return undefined;

  return audit.transaction(actor, async (change) => {
    // In one order, since nodes with other settings may want the same two.
    for (const name of [subject, previousSubject].sort()) await lock(change, `identity/${name}`);
    const moved = await findAccount(change, identity);
    if (moved) return moved;
    const found = await findAccount(change, { issuer, subject: previousSubject });
    if (!found) return undefined;

    seals.assertIntact(USERS, found);
    if (found.claimsIssuedAt && identity.issuedAt < found.claimsIssuedAt) {
      // It may belong to someone who had the previous subject before the account's present user.
      throw new TokenRefusal('It is older than the last sign-in to the account that it would move.');
    }
    actor.userId = found.id;
    const user = await changeUser(change, seals, await lockUser(change, found.id), { subject });
    change.record({ action: 'user.update', details: { targetUserId: user.id, subjectChanged: true } });
    return user;
  });
}

function applyClaims({ audit, seals }: AccessContext, actor: Actor, identity: OutsideIdentity) {
  const { issuer, subject, issuedAt: claimsIssuedAt } = identity;
  const email = parseEmail(identity.email ?? '') ?? identity.label;

  return audit.transaction(actor, async (change) => {
    await lock(change, `identity/${subject}`);
    const found = await findAccount(change, identity);
    if (!isNewer(identity, found)) return found;

    const role = identity.role === undefined ? undefined : await findRole(change, identity.role);
    const roleId = role && seals.intact(ROLES, role) ? role.id : null;
    const departments = await findDepartments(change, identity.departments);
    const intactIds = departments.flatMap((row) => (row && seals.intact(DEPARTMENTS, row) ? row.id : []));
    const departmentIds = [...new Set(intactIds)];

    if (!found) {
      if (!roleId) return undefined;
      assertHasNoAccount(seals, identity);
      const user = newUserRow({ email, roleId, issuer, subject, claimsIssuedAt });
      actor.userId = user.id;
      return insertUser(change, seals, user, departmentIds);
    }
    const patch = { email, roleId, departmentIds, claimsIssuedAt };
    const user = await changeUser(change, seals, await lockUser(change, found.id), patch);
    change.record({
      action: 'user.update',
      details: { targetUserId: user.id, roleId, departmentIds, fromClaims: true },
    });
    return user;
  });
}

function assertHasNoAccount(seals: Seals, { issuer, subject, previousSubject = subject }: OutsideIdentity): void {
  const names = [subject, previousSubject].map((known) => identityName({ issuer, subject: known }));
  const id = names.find((name) => seals.retired.has(name));
  if (!id) return;
  seals.report({ name: USERS.name, key: ['id'], deciding: [] }, { id }, 'missing');
  throw new VaultError('broken_seal', 'Your account was removed outside the vault, so no new one is made.');
}

async function findAccount(
  sql: Sql,
  { issuer, subject }: Pick<OutsideIdentity, 'issuer' | 'subject'>,
): Promise<Sealed<UserRow> | undefined> {
  const rows = await sql.query<Sealed<UserRow>>(`${SELECT_USERS} where issuer = $1 and subject = $2`, [
    issuer,
    subject,
  ]);
  return rows.find((row) => row.issuer === issuer && row.subject === subject);
}

function isNewer(identity: OutsideIdentity, user: UserRow | undefined): boolean {
  return !user?.claimsIssuedAt || identity.issuedAt > user.claimsIssuedAt;
}
