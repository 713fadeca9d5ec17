import type { OidcSettings } from '../../config/oidc.js';
import type { Sql } from '../../db/database.js';
import { findDepartments } from '../accounts/departments.js';
import { findRole } from '../accounts/roles.js';
import { SUBJECT_SEPARATOR, subjectPrefix } from './token-claims.js';

/** Where the settings do not fit this vault. These are only warnings: an admin needs a running vault to add a role. */
export async function doubtsAboutSignOn(sql: Sql, settings: OidcSettings): Promise<string[]> {
  const { roles, defaultRole, departments, subjectClaim } = settings;
  const doubts: string[] = [];
  const targetsOf = (pairs: [string, string][]) => new Set(pairs.map(([, target]) => target));
  const unknown = (setting: string, kind: string, name: string) =>
    doubts.push(`${setting} names the ${kind} "${name}", which does not exist.`);

  for (const role of targetsOf(roles)) {
    if (!(await findRole(sql, role))) unknown('CRYPTGUARD_OIDC_ROLES', 'role', role);
  }
  if (defaultRole && !(await findRole(sql, defaultRole))) unknown('CRYPTGUARD_OIDC_DEFAULT_ROLE', 'role', defaultRole);
  for (const department of targetsOf(departments)) {
    const [found] = await findDepartments(sql, [department]);
    if (!found) unknown('CRYPTGUARD_OIDC_DEPARTMENTS', 'department', department);
  }

  const unmoved = await countAccountsOfOtherClaims(sql, settings);
  if (unmoved > 0) {
    doubts.push(
      `Accounts that were made from another claim than "${subjectClaim}": ${unmoved}. ` +
        'Their owners reach them only while CRYPTGUARD_OIDC_PREVIOUS_SUBJECT_CLAIM names that claim.',
    );
  }
  return doubts;
}

async function countAccountsOfOtherClaims(sql: Sql, { issuer, subjectClaim }: OidcSettings): Promise<number> {
  const [row] = await sql.query<{ count: number }>(
    'select count(*)::int from users where issuer = $1 and left(subject, strpos(subject, $2)) <> $3',
    [issuer, SUBJECT_SEPARATOR, subjectPrefix(subjectClaim)],
  );
  return row?.count ?? 0;
}
