import { badSetting, type Env, httpUrl, isSecureUrl, list, text } from './env.js';

export interface OidcSettings {
  issuer: string;
  audience: string;
  /** Found by discovery when not given. */
  jwksUrl: string | undefined;
  algorithms: string[];
  roleClaim: string;
  /** Claim value and role, in order of precedence. */
  roles: [string, string][];
  defaultRole: string | undefined;
  departmentClaim: string;
  /** Claim value and department. */
  departments: [string, string][];
}

const ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA'];

export function oidcSettings(env: Env): OidcSettings | undefined {
  const issuer = secureUrl(env, 'CRYPTGUARD_OIDC_ISSUER');
  const audience = text(env, 'CRYPTGUARD_OIDC_AUDIENCE');
  if (!issuer && !audience) return undefined;
  if (!issuer) throw badSetting('CRYPTGUARD_OIDC_ISSUER', "must be set to the issuer's URL, as its tokens spell it.");
  if (!audience)
    throw badSetting('CRYPTGUARD_OIDC_AUDIENCE', 'must be set, or tokens meant for other services would pass.');

  const algorithms = list(env, 'CRYPTGUARD_OIDC_ALGORITHMS');
  if (algorithms.some((algorithm) => !ALGORITHMS.includes(algorithm))) {
    throw badSetting('CRYPTGUARD_OIDC_ALGORITHMS', `may list only ${ALGORITHMS.join(', ')}.`);
  }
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
    roleClaim: text(env, 'CRYPTGUARD_OIDC_ROLE_CLAIM') ?? 'groups',
    roles,
    defaultRole,
    departmentClaim: text(env, 'CRYPTGUARD_OIDC_DEPARTMENT_CLAIM') ?? 'groups',
    departments: mapping(env, 'CRYPTGUARD_OIDC_DEPARTMENTS', 'legal-team=Legal'),
  };
}

/** Whoever can alter the issuer's keys in transit can sign in as anyone. */
function secureUrl(env: Env, name: string): string | undefined {
  const url = httpUrl(env, name);
  if (url && !isSecureUrl(url)) throw badSetting(name, 'must start with https://.');
  return url;
}

/** Splits at the last `=`, since a claim value can hold one. */
function mapping(env: Env, name: string, example: string): [string, string][] {
  return list(env, name).map((pair) => {
    const [, value, target] = /^(.+)=([^=]+)$/.exec(pair) ?? [];
    if (!value || !target) throw badSetting(name, `must be comma-separated pairs, such as ${example}.`);
    return [value.trim(), target.trim()];
  });
}
