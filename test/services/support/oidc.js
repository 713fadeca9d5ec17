import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SignJWT } from 'jose';
import Provider from 'oidc-provider';
import { atEnd } from '../../support/environment.js';
import { freePort } from './service.js';

/** Also the client's id, so that logout tokens have the audience that the vault expects. */
export const AUDIENCE = 'vault';
export const CLIENT_SECRET = 'a secret for tests';
const KEY_TYPES = {
  RS256: ['rsa', { modulusLength: 2048 }],
  ES256: ['ec', { namedCurve: 'P-256' }],
  Ed25519: ['ed25519'],
};

export function newSigningKey(alg = 'RS256') {
  const { privateKey } = generateKeyPairSync(...KEY_TYPES[alg]);
  return { ...privateKey.export({ format: 'jwk' }), kid: randomUUID(), alg };
}

/** `oidc-provider` on loopback. It publishes all of `keys` and signs with the first. */
export async function startOidcProvider(keys) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const sent = [];
  let provider, server;

  async function stop() {
    if (!server?.listening) return;
    server.close().closeAllConnections();
    await once(server, 'close');
  }
  async function restart(newKeys) {
    await stop();
    provider = new Provider(url, configuration(url, newKeys, sent));
    const handle = provider.callback();
    // No connection is kept, so that no client meets a dead one after a restart.
    server = createServer((req, res) => handle(req, res.setHeader('Connection', 'close')));
    await once(server.listen(port, '127.0.0.1'), 'listening');
  }
  await restart(keys);
  atEnd(stop);

  async function accessToken({ scope = 'files', audience = AUDIENCE, dpop = false } = {}) {
    const headers = { Authorization: `Basic ${btoa(`${AUDIENCE}:${encodeURIComponent(CLIENT_SECRET)}`)}` };
    if (dpop) headers.DPoP = await dpopProof(`${url}/token`);
    const body = new URLSearchParams({ grant_type: 'client_credentials', scope, resource: `urn:${audience}` });
    const answer = await (await fetch(`${url}/token`, { method: 'POST', headers, body })).json();
    if (!answer.access_token) throw new Error(`No token was issued: ${JSON.stringify(answer)}`);
    return answer.access_token;
  }
  async function logoutToken(subject) {
    await (await provider.Client.find(AUDIENCE)).backchannelLogout(subject);
    return sent.pop().get('logout_token');
  }
  return { url, stop, restart, accessToken, logoutToken };
}

function configuration(url, keys, sent) {
  const [{ alg, kid }] = keys;
  const resourceServer = (_context, resource) => ({
    audience: resource.replace('urn:', ''),
    scope: 'files other',
    accessTokenFormat: 'jwt',
    jwt: { sign: { alg, kid } },
  });
  const client = {
    client_id: AUDIENCE,
    client_secret: CLIENT_SECRET,
    grant_types: ['client_credentials'],
    response_types: [],
    id_token_signed_response_alg: alg,
    backchannel_logout_uri: `${url}/logged-out`,
  };
  return {
    jwks: { keys },
    clients: [client],
    enabledJWA: { idTokenSigningAlgValues: [alg] },
    ttl: { ClientCredentials: 3600, IdToken: 3600 },
    extraTokenClaims: () => ({ groups: ['staff'] }),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      backchannelLogout: { enabled: true },
      dPoP: { enabled: true },
      resourceIndicators: { enabled: true, getResourceServerInfo: resourceServer },
    },
    // What the issuer would post to a client is kept, and goes nowhere.
    fetch: async (_url, { body }) => {
      sent.push(body);
      return new Response(null, { status: 204 });
    },
  };
}

function dpopProof(htu) {
  const { privateKey, publicKey } = generateKeyPairSync(...KEY_TYPES.ES256);
  return new SignJWT({ htm: 'POST', htu, jti: randomUUID() })
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: publicKey.export({ format: 'jwk' }) })
    .setIssuedAt()
    .sign(privateKey);
}
