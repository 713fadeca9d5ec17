import { decodeJwt, decodeProtectedHeader } from 'jose';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { apiFor } from '../support/api.js';
import { startVault } from '../support/vault.js';
import { AUDIENCE, newSigningKey, startOidcProvider } from './support/oidc.js';

const [oldKey, newKey] = [newSigningKey(), newSigningKey()];

/** With a default role, so that a token without groups is not refused for that alone. */
async function startBoth(settings, keys = [oldKey]) {
  const issuer = await startOidcProvider(keys);
  const vault = await startVault({
    CRYPTGUARD_OIDC_ISSUER: issuer.url,
    CRYPTGUARD_OIDC_AUDIENCE: AUDIENCE,
    CRYPTGUARD_OIDC_ROLES: 'staff=team_member',
    CRYPTGUARD_OIDC_DEFAULT_ROLE: 'guest',
    ...settings,
  });
  const statusOf = async (token) => (await apiFor(vault.url, token).get('/v1/me')).status;
  return { issuer, vault, statusOf, log: () => vault.logs.join() };
}

const secondsPass = (seconds) =>
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000, shouldAdvanceTime: true });
afterEach(() => vi.useRealTimers());

describe("oidc-provider's tokens", () => {
  it.each(['RS256', 'ES256', 'Ed25519'])('upload and download when signed with %s', async (alg) => {
    const { issuer, vault } = await startBoth({ CRYPTGUARD_OIDC_ALGORITHMS: alg }, [newSigningKey(alg)]);
    const token = await issuer.accessToken();
    expect(decodeProtectedHeader(token)).toMatchObject({ alg, typ: 'at+jwt' });
    const user = apiFor(vault.url, token);
    expect((await user.get('/v1/me')).body).toMatchObject({ role: 'team_member', issuer: issuer.url });
    await user.download((await user.upload()).id).expect(200);
  });

  it('are refused when they report a logout', async () => {
    const { issuer, statusOf, log } = await startBoth();
    const token = await issuer.logoutToken('someone');
    expect(decodeJwt(token)).toMatchObject({ aud: AUDIENCE, sub: 'someone', exp: expect.any(Number) });
    expect(await statusOf(token)).toBe(401);
    expect(log()).toContain('not an access token');
  });

  it('are refused when they are bound to a DPoP key', async () => {
    const { issuer, statusOf, log } = await startBoth();
    expect(await statusOf(await issuer.accessToken({ dpop: true }))).toBe(401);
    expect(log()).toContain('DPoP');
  });

  it('need the scope and the audience', async () => {
    const { issuer, statusOf, log } = await startBoth({ CRYPTGUARD_OIDC_SCOPE: 'files' });
    expect(await statusOf(await issuer.accessToken({ scope: 'other files' }))).toBe(200);
    expect(await statusOf(await issuer.accessToken({ scope: 'other' }))).toBe(403);
    expect(await statusOf(await issuer.accessToken({ audience: 'payroll' }))).toBe(401);
    expect(log()).toContain('CRYPTGUARD_OIDC_AUDIENCE');
  });

  it('show in the log that the setting has a slash too many', async () => {
    const issuer = await startOidcProvider([oldKey]);
    const { statusOf, log } = await startBoth({ CRYPTGUARD_OIDC_ISSUER: `${issuer.url}/` });
    expect(await statusOf(await issuer.accessToken())).toBe(401);
    expect(log()).toContain('trailing slash');
  });
});

describe('without a restart, the vault', () => {
  it('takes a new key within 30 seconds, and drops a withdrawn one within 10 minutes', async () => {
    const { issuer, statusOf } = await startBoth();
    const byOldKey = await issuer.accessToken();
    expect(await statusOf(byOldKey)).toBe(200);

    await issuer.restart([newKey, oldKey]);
    const byNewKey = await issuer.accessToken();
    expect(decodeProtectedHeader(byNewKey).kid).toBe(newKey.kid);
    secondsPass(30);
    expect([await statusOf(byNewKey), await statusOf(byOldKey)]).toEqual([200, 200]);

    await issuer.restart([newKey]);
    secondsPass(600);
    expect([await statusOf(byOldKey), await statusOf(byNewKey)]).toEqual([401, 200]);
  });

  it('recovers from an issuer that was down, at first use and later', async () => {
    const { issuer, statusOf } = await startBoth();
    const token = await issuer.accessToken();
    await issuer.stop();
    expect(await statusOf(token)).toBe(503);
    await issuer.restart([oldKey]);
    expect(await statusOf(token)).toBe(200);

    await issuer.stop();
    expect(await statusOf(token)).toBe(200);
    secondsPass(600);
    expect(await statusOf(token)).toBe(503);
    await issuer.restart([oldKey]);
    expect(await statusOf(token)).toBe(200);
  });
});
