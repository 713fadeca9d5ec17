import { createRemoteJWKSet, decodeJwt, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose';
import { isSecureUrl } from '../config/env.js';
import type { OidcSettings } from '../config/oidc.js';
import { VaultError } from '../errors.js';

/** Who a verified token says its bearer is, already mapped to our roles and departments. */
export interface OutsideIdentity {
  issuer: string;
  subject: string;
  email: string | undefined;
  issuedAt: Date;
  role: string | undefined;
  departments: string[];
}

const TIMEOUT_MS = 5000;
const CLOCK_TOLERANCE_SECONDS = 30;

/** Checks JWTs from the one configured OpenID Connect issuer. */
export class IdentityProvider {
  private keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(private readonly settings: OidcSettings) {}

  /** Undefined for any token that is not good. Fails only when the issuer's keys cannot be had. */
  async identify(token: string): Promise<OutsideIdentity | undefined> {
    const { issuer, roleClaim, roles, defaultRole, departmentClaim, departments } = this.settings;
    const claims = await this.verify(token);
    if (!claims || !isPlainText(claims.sub) || claims.sub.length > 255) return undefined;
    const issuedAt = new Date((claims.iat ?? Number.NaN) * 1000);
    if (!(issuedAt.getTime() >= 0 && issuedAt.getTime() < Date.now() + CLOCK_TOLERANCE_SECONDS * 1000))
      return undefined;

    const mapped = (claim: string, pairs: [string, string][]) =>
      pairs.filter(([value]) => valuesOf(claims, claim).includes(value)).map(([, target]) => target);
    return {
      issuer,
      subject: claims.sub,
      email: isPlainText(claims.email) && claims.email_verified !== false ? claims.email : undefined,
      issuedAt,
      role: mapped(roleClaim, roles)[0] ?? defaultRole,
      departments: mapped(departmentClaim, departments),
    };
  }

  private async verify(token: string): Promise<JWTPayload | undefined> {
    const { issuer, audience, algorithms } = this.settings;
    const checks = { issuer, audience, algorithms, requiredClaims: ['exp'], clockTolerance: CLOCK_TOLERANCE_SECONDS };
    try {
      // A stranger's token should not make us call the issuer.
      if (decodeJwt(token).iss !== issuer) return undefined;
      return (await jwtVerify(token, this.keyFor.bind(this), checks)).payload;
    } catch (error) {
      if (error instanceof VaultError) throw error;
      return undefined;
    }
  }

  private async keyFor(...[header, jws]: Parameters<JWTVerifyGetKey>) {
    try {
      this.keys ??= this.locateKeys().catch((error) => {
        this.keys = undefined;
        throw error;
      });
      return await (await this.keys)(header, jws);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      throw new VaultError('identity_provider_unavailable', "The identity provider's keys cannot be read.", { cause });
    }
  }

  private async locateKeys(): Promise<JWTVerifyGetKey> {
    const url = this.settings.jwksUrl ?? (await this.discover());
    return createRemoteJWKSet(new URL(url), { timeoutDuration: TIMEOUT_MS });
  }

  private async discover(): Promise<string> {
    const { issuer } = this.settings;
    const response = await fetch(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`, {
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const found = (await response.json()) as { issuer?: unknown; jwks_uri?: unknown };
    if (found.issuer !== issuer || typeof found.jwks_uri !== 'string' || !isSecureUrl(found.jwks_uri)) {
      throw new VaultError('identity_provider_unavailable', 'Discovery gave another issuer, or no HTTPS jwks_uri.');
    }
    return found.jwks_uri;
  }
}

/** A claim by its whole name (which may be a URL with dots), or else by a path such as `realm_access.roles`. */
function valuesOf(claims: JWTPayload, name: string): unknown[] {
  const step = (value: unknown, key: string) => (value as Record<string, unknown> | null | undefined)?.[key];
  return [claims[name] ?? name.split('.').reduce(step, claims)].flat();
}

function isPlainText(value: unknown): value is string {
  return typeof value === 'string' && /^[^\p{Cc}\p{Cs}]+$/u.test(value);
}
