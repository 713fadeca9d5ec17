import { generateKeyPairSync } from 'node:crypto';
import { SignJWT } from 'jose';
import { atEnd } from './environment.js';
import { startServer } from './key-services/server.js';

export const now = () => Math.floor(Date.now() / 1000);

/** As LDAP names, which are longer than the ids that Entra sends. */
export const MANY_GROUPS = Array.from(
  { length: 300 },
  (_, n) => `CN=Project ${n} readers,OU=Security Groups,OU=Head Office,DC=corp,DC=example,DC=org`,
);

/** A stand-in for an OpenID Connect issuer, which signs whatever claims and header a test asks for. */
export async function startIssuer() {
  const rsaKey = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const edKey = generateKeyPairSync('ed25519');
  const keys = [rsaKey, edKey].map(({ publicKey }) => ({ ...publicKey.export({ format: 'jwk' }), kid: 'k' }));
  const server = await startServer(
    ({ path }) => ({ body: path === '/jwks' ? { keys } : { issuer: server.url, jwks_uri: `${server.url}/jwks` } }),
    {},
  );
  atEnd(server.close);

  const settings = {
    CRYPTGUARD_OIDC_ISSUER: server.url,
    CRYPTGUARD_OIDC_AUDIENCE: 'vault',
    CRYPTGUARD_OIDC_ROLES: 'auditors=auditor,staff=team_member',
    CRYPTGUARD_OIDC_DEPARTMENTS: 'lawyers=Legal',
  };
  const claims = (more) => ({
    iss: server.url,
    aud: 'vault',
    sub: 'someone',
    iat: now(),
    exp: now() + 600,
    groups: ['staff'],
    ...more,
  });
  const jwt = (more, { key = rsaKey.privateKey, ...header } = {}) =>
    new SignJWT(claims(more)).setProtectedHeader({ alg: 'RS256', kid: 'k', ...header }).sign(key);
  return { ...server, settings, claims, jwt, rsaKey, edKey };
}
