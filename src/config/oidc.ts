import { badSetting, type Env, httpUrl, isSecureUrl, list, text, textOrFile } from './env.js';

export interface OidcSettings {
  issuer: string;
  audience: string;
  /** Found by discovery when not given. */
  jwksUrl: string | undefined;
  algorithms: string[];
  /** The claim that identifies a person. */
  subjectClaim: string;
  /** Accounts that were made from this claim move to `subjectClaim` as their owners sign in. */
  previousSubjectClaim: string | undefined;
  /** A token needs all of them. */
  scopes: string[];
  roleClaim: string;
  /** Claim value and role, in order of precedence. */
  roles: [string, string][];
  defaultRole: string | undefined;
  departmentClaim: string;
  /** Claim value and department. */
  departments: [string, string][];
  /** Without it, the console offers no single sign-on. */
  client: OidcClientSettings | undefined;
}

/** The console's registration with the identity provider. */
export interface OidcClientSettings {
  id: string;
  /** A public client has none. */
  secret: string | undefined;
  /** What to ask for, beside `openid` and the scopes that a token needs. */
  scopes: string[];
  /** Names the vault to a provider that picks an access token's audience by RFC 8707. */
  resource: string | undefined;
}

/** One algorithm under its older and its newer name. */
const ED25519 = ['EdDSA', 'Ed25519'];
const ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', ...ED25519];

export function oidcSettings(env: Env): OidcSettings | undefined {
  const issuer = secureUrl(env, 'CRYPTGUARD_OIDC_ISSUER');
  const audience = text(env, 'CRYPTGUARD_OIDC_AUDIENCE');
  const client = clientSettings(env);
  if (!issuer && !audience && !client) return undefined;
  if (!issuer) throw badSetting('CRYPTGUARD_OIDC_ISSUER', "must be set to the issuer's URL, as its tokens spell it.");
  if (!audience)
    throw badSetting('CRYPTGUARD_OIDC_AUDIENCE', 'must be set, or tokens meant for other services would pass.');

  const algorithms = list(env, 'CRYPTGUARD_OIDC_ALGORITHMS');
  if (algorithms.some((algorithm) => !ALGORITHMS.includes(algorithm))) {
    throw badSetting('CRYPTGUARD_OIDC_ALGORITHMS', `may list only ${ALGORITHMS.join(', ')}.`);
  }
  if (algorithms.some((algorithm) => ED25519.includes(algorithm))) algorithms.push(...ED25519);
  const roles = mapping(env, 'CRYPTGUARD_OIDC_ROLES', 'vault-admins=master_admin');
  const defaultRole = text(env, 'CRYPTGUARD_OIDC_DEFAULT_ROLE');
  if (roles.length === 0 && !defaultRole) {
    throw badSetting('CRYPTGUARD_OIDC_ROLES', 'or CRYPTGUARD_OIDC_DEFAULT_ROLE must be set, or nobody gets a role.');
  }
  return {
    issuer,
    audience,
    jwksUrl: secureUrl(env, 'CRYPTGUARD_OIDC_JWKS_URL'),
    algorithms: algorithms.length > 0 ? algorithms : ['RS256', 'ES256'],
    ...subjectClaims(env),
    scopes: scopeList(env, 'CRYPTGUARD_OIDC_SCOPE'),
    roleClaim: text(env, 'CRYPTGUARD_OIDC_ROLE_CLAIM') ?? 'groups',
    roles,
    defaultRole,
    departmentClaim: text(env, 'CRYPTGUARD_OIDC_DEPARTMENT_CLAIM') ?? 'groups',
    departments: mapping(env, 'CRYPTGUARD_OIDC_DEPARTMENTS', 'legal-team=Legal'),
    client,
  };
}

function clientSettings(env: Env): OidcClientSettings | undefined {
  const id = text(env, 'CRYPTGUARD_OIDC_CLIENT_ID');
  const secret = textOrFile(env, 'CRYPTGUARD_OIDC_CLIENT_SECRET');
  if (!id && secret) throw badSetting('CRYPTGUARD_OIDC_CLIENT_ID', 'must be set, since a client secret is.');
  if (!id) return undefined;
  const scopes = scopeList(env, 'CRYPTGUARD_OIDC_CLIENT_SCOPE');
  const resource = text(env, 'CRYPTGUARD_OIDC_CLIENT_RESOURCE');
  return { id, secret, scopes: scopes.length > 0 ? scopes : ['email'], resource };
}

function scopeList(env: Env, name: string): string[] {
  return list(env, name).flatMap((scopes) => scopes.split(/\s+/));
}

function subjectClaims(env: Env) {
  const subjectClaim = text(env, 'CRYPTGUARD_OIDC_SUBJECT_CLAIM') ?? 'sub';
  const previousSubjectClaim = text(env, 'CRYPTGUARD_OIDC_PREVIOUS_SUBJECT_CLAIM');
  if (previousSubjectClaim === subjectClaim) {
    throw badSetting('CRYPTGUARD_OIDC_PREVIOUS_SUBJECT_CLAIM', 'must differ from CRYPTGUARD_OIDC_SUBJECT_CLAIM.');
  }
  return { subjectClaim, previousSubjectClaim };
}

/** Whoever can alter the issuer's keys in transit can sign in as anyone. */
function secureUrl(env: Env, name: string): string | undefined {
  const url = httpUrl(env, name);
  if (url && !isSecureUrl(url)) throw badSetting(name, 'must start with https://.');
  return url;
}

/** Splits at the last `=`, since a claim value can hold one. */
function mapping(env: Env, name: string, example: string): [string, string][] {
  return pairsOf(env, name).map((pair) => {
    const [, value, target] = /^(.+)=([^=]+)$/.exec(pair) ?? [];
    if (!value || !target) throw badSetting(name, `must be comma-separated pairs, such as ${example}.`);
    return [value.trim(), target.trim()];
  });
}

/** Pairs are separated by commas, or written as a JSON array when a value holds commas, as an LDAP name does. */
function pairsOf(env: Env, name: string): string[] {
  const value = text(env, name) ?? '';
  if (!/^\[\s*"/.test(value)) return list(env, name);
  try {
    const pairs: unknown[] = JSON.parse(value);
    if (pairs.every((pair) => typeof pair === 'string')) return pairs;
  } catch {
    // The parser's message would quote the value.
  }
  throw badSetting(name, 'starts like a JSON array, so it must be one, with a string for each pair.');
}
