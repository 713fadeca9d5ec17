import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import { atEnd } from '../../support/environment.js';
import { AUDIENCE, CLIENT_SECRET, newSigningKey } from './oidc.js';

// The provider's own sample pages load a font from the internet.
const LOGIN_PAGE = `<!doctype html><title>Provider</title><link rel="icon" href="data:,">
  <form method="post"><input name="login" aria-label="Login"><button>Continue</button><button name="cancel">Cancel</button></form>`;

/**
 * `oidc-provider` on loopback, with a page on which anyone in `people` signs in by their name alone. It goes by
 * `localhost`, so that to a browser it is another site than a vault at 127.0.0.1. Call `register` once the vault's
 * address is known. The client `public` has no secret.
 */
export async function startLoginProvider(people) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => server.close().closeAllConnections();
  atEnd(stop);
  const url = `http://localhost:${server.address().port}`;
  const issued = [];

  function register(...redirectUris) {
    const provider = new Provider(url, configuration(people, redirectUris));
    provider.on('grant.success', ({ body }) => issued.push(body));
    const handle = provider.callback();
    server.on('request', (req, res) =>
      req.url.startsWith('/interaction/') ? logIn(provider, req, res) : handle(req, res),
    );
  }
  const settings = {
    CRYPTGUARD_OIDC_ISSUER: url,
    CRYPTGUARD_OIDC_AUDIENCE: AUDIENCE,
    CRYPTGUARD_OIDC_CLIENT_ID: AUDIENCE,
    CRYPTGUARD_OIDC_CLIENT_SECRET: CLIENT_SECRET,
  };
  return { url, settings, register, issued, stop };
}

async function logIn(provider, req, res) {
  if (req.method === 'GET') return res.setHeader('Content-Type', 'text/html').end(LOGIN_PAGE);
  const form = new URLSearchParams(await text(req));
  if (form.has('cancel')) return provider.interactionFinished(req, res, { error: 'access_denied' });

  const { params } = await provider.interactionDetails(req, res);
  const accountId = form.get('login');
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  if (params.resource) grant.addResourceScope(params.resource, params.scope);
  await provider.interactionFinished(req, res, { login: { accountId }, consent: { grantId: await grant.save() } });
}

function configuration(people, redirectUris) {
  const lifetimes = ['AccessToken', 'Grant', 'IdToken', 'Interaction', 'Session'].map((kind) => [kind, 3600]);
  const resourceServer = () => ({ audience: AUDIENCE, scope: 'files', accessTokenFormat: 'jwt' });
  return {
    jwks: { keys: [newSigningKey()] },
    cookies: { keys: ['a key for tests'] },
    clients: [
      { client_id: AUDIENCE, client_secret: CLIENT_SECRET, redirect_uris: redirectUris },
      { client_id: 'public', token_endpoint_auth_method: 'none', redirect_uris: redirectUris },
    ],
    pkce: { required: () => true },
    claims: { openid: ['sub', 'groups', 'hasgroups'], email: ['email'] },
    conformIdTokenClaims: false,
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
    // Only access tokens have `uid`, as with Okta.
    extraTokenClaims: (_context, { accountId }) => ({ ...people[accountId], uid: `uid of ${accountId}` }),
    ttl: Object.fromEntries(lifetimes),
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: { enabled: true, getResourceServerInfo: resourceServer },
    },
  };
}
