import type { JWTPayload, JWTVerifyResult } from 'jose';
import type { OidcSettings } from '../../config/oidc.js';
import { TokenRefusal } from './token-refusal.js';

/** Who a verified token says its bearer is, already mapped to our roles and departments. */
export interface OutsideIdentity {
  issuer: string;
  /** As accounts store it: see `subjectPrefix`. */
  subject: string;
  /** The same token's subject by the claim that accounts are being moved from. */
  previousSubject: string | undefined;
  /** What to call someone who has no email. */
  label: string;
  email: string | undefined;
  issuedAt: Date;
  role: string | undefined;
  departments: string[];
}

export const CLOCK_TOLERANCE_SECONDS = 30;
/** A control character, which no accepted value holds. */
export const SUBJECT_SEPARATOR = '\x1f';
const MAX_SUBJECT_LENGTH = 255;
/** The type of access tokens, and the general ones that most issuers put on them. */
const BEARER_TYPES = /^(application\/)?(at\+jwt|jwt|jose)$/i;

/** Reads a token whose signature, issuer, audience and expiry are good. */
export function identityOf(token: JWTVerifyResult, settings: OidcSettings): OutsideIdentity {
  const claims = token.payload;
  const { issuer, subjectClaim, previousSubjectClaim } = settings;
  assertBearerToken(token);
  const issuedAt = timeOfIssue(claims);
  const id = identifierIn(claims, subjectClaim);
  if (id === undefined) {
    throw new TokenRefusal(
      `Its "${subjectClaim}" claim (CRYPTGUARD_OIDC_SUBJECT_CLAIM) is missing, unverified or not a short text.`,
    );
  }
  assertScopes(claims, settings.scopes);

  const previousId = previousSubjectClaim && identifierIn(claims, previousSubjectClaim);
  return {
    issuer,
    subject: subjectPrefix(subjectClaim) + id,
    previousSubject: previousId && subjectPrefix(previousSubjectClaim) + previousId,
    label: id,
    email: identifierIn(claims, 'email'),
    issuedAt,
    role: mapClaim(claims, settings.roleClaim, settings.roles)[0] ?? settings.defaultRole,
    departments: mapClaim(claims, settings.departmentClaim, settings.departments),
  };
}

/** A stored subject names its claim, so that one claim's value never finds an account that was made from another. */
export function subjectPrefix(claim: string): string {
  return claim === 'sub' ? '' : claim + SUBJECT_SEPARATOR;
}

/** An issuer signs other things with the same key, and for the same audience. */
function assertBearerToken({ protectedHeader: { typ }, payload }: JWTVerifyResult): void {
  if (typ !== undefined && !(typeof typ === 'string' && BEARER_TYPES.test(typ))) {
    throw new TokenRefusal('Its "typ" header says that it is not an access token.');
  }
  if (payload.events !== undefined) {
    throw new TokenRefusal('Its "events" claim says that it reports a logout or another event.');
  }
  if (payload.cnf !== undefined) {
    throw new TokenRefusal('Its "cnf" claim binds it to a DPoP key or a certificate, which the vault cannot check.');
  }
}

function timeOfIssue({ iat = Number.NaN }: JWTPayload): Date {
  if (iat >= 0 && iat < Date.now() / 1000 + CLOCK_TOLERANCE_SECONDS) return new Date(iat * 1000);
  throw new TokenRefusal('Its "iat" claim is missing or in the future. Check both clocks.');
}

function identifierIn(claims: JWTPayload, name: string): string | undefined {
  const value = claimAt(claims, name);
  // Some issuers write this flag as text.
  if (name === 'email' && String(claims.email_verified) === 'false') return undefined;
  return isPlainText(value) && value.length <= MAX_SUBJECT_LENGTH ? value : undefined;
}

function assertScopes(claims: JWTPayload, required: string[]): void {
  const granted = [claims.scope, claims.scp]
    .flat()
    .flatMap((item) => (typeof item === 'string' ? item.split(' ') : []));
  const missing = required.find((scope) => !granted.includes(scope));
  if (missing === undefined) return;
  throw new TokenRefusal(
    `It lacks the scope "${missing}" (CRYPTGUARD_OIDC_SCOPE).`,
    `The token lacks the scope "${missing}".`,
  );
}

function mapClaim(claims: JWTPayload, name: string, pairs: [string, string][]): string[] {
  if (pairs.length === 0) return [];
  const values = [claimAt(claims, name) ?? []].flat();
  // To read a list that was left out as an empty one would take the person's role and departments away.
  const isElsewhere = memberOf(claims._claim_names, name) !== undefined;
  const isOmitted = name === 'groups' && values.length === 0 && Boolean(claims.hasgroups);
  if (isElsewhere || isOmitted) {
    const problem = `The identity provider left "${name}" out of the token, as it does for someone with too many groups.`;
    throw new TokenRefusal(`${problem} Have it send only the groups that are assigned to this application.`, problem);
  }
  return pairs.filter(([value]) => values.includes(value)).map(([, target]) => target);
}

/** A claim by its whole name (which may be a URL with dots), or else by a path such as `realm_access.roles`. */
function claimAt(claims: JWTPayload, name: string): unknown {
  return claims[name] ?? name.split('.').reduce(memberOf, claims);
}

function memberOf(value: unknown, key: string): unknown {
  return (value as Record<string, unknown> | null | undefined)?.[key];
}

function isPlainText(value: unknown): value is string {
  return typeof value === 'string' && /^[^\p{Cc}\p{Cs}]+$/u.test(value);
}
