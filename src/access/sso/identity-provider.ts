import { createRemoteJWKSet, decodeJwt, errors, type JWTVerifyGetKey, type JWTVerifyResult, jwtVerify } from 'jose';
import { isSecureUrl } from '../../config/env.js';
import type { OidcSettings } from '../../config/oidc.js';
import { systemCode, VaultError } from '../../errors.js';
import { CLOCK_TOLERANCE_SECONDS, identityOf, type OutsideIdentity } from './token-claims.js';
import { TokenRefusal } from './token-refusal.js';

/** A withdrawn key works for at most `cacheMaxAge`. An unknown key makes us ask again, once in `cooldownDuration`. */
const KEY_SET_TIMES = { cacheMaxAge: 600_000, cooldownDuration: 30_000 };
const TIMEOUT_MS = 5000;

const REASONS: Record<string, string> = {
  [errors.JWTExpired.code]: 'It has expired.',
  [errors.JOSEAlgNotAllowed.code]: 'Its algorithm is not in CRYPTGUARD_OIDC_ALGORITHMS.',
  [errors.JWKSNoMatchingKey.code]: 'Its key is not among those that the issuer publishes.',
  [errors.JWKSMultipleMatchingKeys.code]: 'Its "kid" header does not single out one of the issuer\'s keys.',
  [errors.JWSSignatureVerificationFailed.code]: 'Its signature is wrong.',
};

/** Checks JWTs from the one configured OpenID Connect issuer. */
export class IdentityProvider {
  private keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(private readonly settings: OidcSettings) {}

  /**
   * Fails with a `TokenRefusal` for any token that is not good, and otherwise only when the keys cannot be had.
   * `grantedScope` is what the issuer itself said as it handed an ID token over, since that kind names no scopes.
   */
  async identify(token: string, grantedScope?: string): Promise<OutsideIdentity> {
    const verified = await this.verify(token);
    if (grantedScope !== undefined) verified.payload.scope = grantedScope;
    return identityOf(verified, this.settings);
  }

  private async verify(token: string): Promise<JWTVerifyResult> {
    const { issuer, audience, algorithms } = this.settings;
    const checks = { issuer, audience, algorithms, requiredClaims: ['exp'], clockTolerance: CLOCK_TOLERANCE_SECONDS };
    try {
      // A stranger's token should not make us call the issuer.
      assertIssuer(decodeJwt(token).iss, issuer);
      return await jwtVerify(token, this.keyFor.bind(this), checks);
    } catch (error) {
      throw error instanceof VaultError ? error : new TokenRefusal(reasonFor(error));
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
    return createRemoteJWKSet(new URL(url), { timeoutDuration: TIMEOUT_MS, ...KEY_SET_TIMES });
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

function assertIssuer(claimed: unknown, issuer: string): void {
  if (claimed === issuer) return;
  if (claimed === `${issuer}/` || (typeof claimed === 'string' && `${claimed}/` === issuer)) {
    throw new TokenRefusal('Its issuer differs from CRYPTGUARD_OIDC_ISSUER only by a trailing slash.');
  }
  throw new TokenRefusal('Its issuer is not CRYPTGUARD_OIDC_ISSUER.');
}

/** The library's own messages can quote the token's header, so none is passed on. */
function reasonFor(error: unknown): string {
  if (error instanceof errors.JWTClaimValidationFailed) {
    if (error.claim === 'aud') return 'Its audience is not CRYPTGUARD_OIDC_AUDIENCE.';
    return `Its "${error.claim}" claim is missing or not valid at this time.`;
  }
  return REASONS[systemCode(error) ?? ''] ?? 'It is not a signed JWT that the vault can check.';
}
