import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { isSecureUrl } from '../../config/env.js';
import type { OidcClientSettings, OidcSettings } from '../../config/oidc.js';
import { systemCode, VaultError } from '../../errors.js';
import { IdentityProvider } from './identity-provider.js';
import type { OutsideIdentity } from './token-claims.js';
import { TokenRefusal } from './token-refusal.js';

/** The secrets of one sign-in, which only the browser that began it can bring back. */
export interface Attempt {
  /** Ties the provider's answer to this browser, so that nobody can pass their own answer to someone else. */
  state: string;
  /** Ties the ID token to this attempt. */
  nonce: string;
  /** Ties the code to this attempt (PKCE), so that a code which leaks is of no use. */
  verifier: string;
  redirectUri: string;
}

const TIMEOUT_SECONDS = 5;

/** The errors of RFC 6749 and RFC 8707 that tell an operator what to mend. No other text of a provider is repeated. */
const ADVICE = new Map([
  ['invalid_client', 'Check CRYPTGUARD_OIDC_CLIENT_ID and CRYPTGUARD_OIDC_CLIENT_SECRET.'],
  ['unauthorized_client', 'Allow the client the authorization code grant.'],
  ['invalid_scope', 'Check CRYPTGUARD_OIDC_CLIENT_SCOPE and CRYPTGUARD_OIDC_SCOPE.'],
  ['invalid_target', 'Check CRYPTGUARD_OIDC_CLIENT_RESOURCE.'],
  ['invalid_grant', 'The code was already used, has expired, or is from another sign-in.'],
]);

/** OpenID Connect's authorization code flow. It ends in a token, which must pass the same checks as a bearer's. */
export class CodeFlow {
  private readonly provider: IdentityProvider;
  private readonly scope: string;
  private discovered: oidc.Configuration | undefined;

  constructor(
    private readonly settings: OidcSettings,
    private readonly client: OidcClientSettings,
  ) {
    this.provider = new IdentityProvider(settings);
    this.scope = [...new Set(['openid', ...client.scopes, ...settings.scopes])].join(' ');
  }

  /** `url` is where the browser goes next. */
  async begin(redirectUri: string): Promise<{ url: string; attempt: Attempt }> {
    const state = oidc.randomState();
    const nonce = oidc.randomNonce();
    const verifier = oidc.randomPKCECodeVerifier();
    const url = oidc.buildAuthorizationUrl(await this.configuration(), {
      redirect_uri: redirectUri,
      scope: this.scope,
      state,
      nonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      ...this.resource(),
    });
    return { url: url.href, attempt: { state, nonce, verifier, redirectUri } };
  }

  /** `answer` is the query with which the provider sent the browser back. */
  async finish(attempt: Attempt, answer: URLSearchParams): Promise<OutsideIdentity> {
    const tokens = await this.redeem(attempt, answer);
    // An access token for the vault comes first: a person's programs send that kind, and must reach the same account.
    if (isFor(tokens.access_token, this.settings.audience)) return this.provider.identify(tokens.access_token);
    // A provider names the scope only where it differs from what was asked for.
    return this.provider.identify(tokens.id_token ?? '', tokens.scope ?? this.scope);
  }

  private async redeem({ state, nonce, verifier, redirectUri }: Attempt, answer: URLSearchParams) {
    const configuration = await this.configuration();
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
    const url = new URL(`?${answer}`, redirectUri);
    try {
      return await oidc.authorizationCodeGrant(configuration, url, checks, this.resource());
    } catch (error) {
      throw inOwnWords(error);
    }
  }

  private resource(): Record<string, string> {
    return this.client.resource ? { resource: this.client.resource } : {};
  }

  private async configuration(): Promise<oidc.Configuration> {
    this.discovered ??= await this.discover();
    return this.discovered;
  }

  private async discover(): Promise<oidc.Configuration> {
    const issuer = new URL(this.settings.issuer);
    // The settings allow plain HTTP only on loopback.
    const options = {
      timeout: TIMEOUT_SECONDS,
      execute: issuer.protocol === 'http:' ? [oidc.allowInsecureRequests] : [],
    };
    const found = await oidc
      .discovery(issuer, this.client.id, {}, authentication(this.client), options)
      .catch((cause) => {
        throw unavailable("The identity provider's configuration cannot be read.", cause);
      });
    const { authorization_endpoint: authorization = '', token_endpoint: token = '' } = found.serverMetadata();
    if (!isSecureUrl(authorization) || !isSecureUrl(token)) {
      throw unavailable('The identity provider names no HTTPS address for signing in.');
    }
    return found;
  }
}

/** The secret goes in the body where the provider allows it, since providers disagree on how Basic escapes it. */
function authentication({ secret }: OidcClientSettings): oidc.ClientAuth {
  if (!secret) return oidc.None();
  return (server, ...request) => {
    const takesPost = server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    const method = takesPost ? oidc.ClientSecretPost(secret) : oidc.ClientSecretBasic(secret);
    return method(server, ...request);
  };
}

/** This only picks a token. Its signature is checked afterwards. */
function isFor(token: string, audience: string): boolean {
  try {
    return [decodeJwt(token).aud].flat().includes(audience);
  } catch {
    return false;
  }
}

/** The library's errors can hold the code and the tokens, so none is passed on, not even as a cause. */
function inOwnWords(error: unknown): VaultError {
  if (error instanceof oidc.AuthorizationResponseError && error.error === 'access_denied') {
    return new TokenRefusal('The provider answered access_denied.', 'The sign-in was cancelled, or was not allowed.');
  }
  if (error instanceof oidc.AuthorizationResponseError || error instanceof oidc.ResponseBodyError) {
    return refusedWith(error.error);
  }
  if (error instanceof oidc.WWWAuthenticateChallengeError) return refusedWith('invalid_client');

  const code = systemCode(error);
  if (code === 'OAUTH_JWT_CLAIM_COMPARISON_FAILED') {
    return new TokenRefusal("The ID token's nonce, issuer or audience is not that of this sign-in.");
  }
  if (code === 'OAUTH_JWT_TIMESTAMP_CHECK_FAILED') {
    return new TokenRefusal('The ID token is not valid at this time. Check both clocks.');
  }
  if (code === 'OAUTH_INVALID_RESPONSE') {
    return new TokenRefusal("The provider's answer is incomplete, or names another issuer.");
  }
  return unavailable('The identity provider gave no usable answer. Try again.');
}

function refusedWith(code: string): TokenRefusal {
  const advice = ADVICE.get(code);
  return new TokenRefusal(advice ? `The provider answered ${code}. ${advice}` : 'The provider answered with an error.');
}

function unavailable(problem: string, cause?: unknown): VaultError {
  return new VaultError('identity_provider_unavailable', problem, { cause });
}
