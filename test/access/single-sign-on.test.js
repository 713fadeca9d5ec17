import { generateKeyPairSync } from 'node:crypto';
import { SignJWT, UnsecuredJWT } from 'jose';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { assertNotAbsent } from '../../src/access/absence.js';
import { OPERATOR } from '../../src/audit/entry.js';
import { timeOfUpgrade } from '../../src/wiring/upgrade.js';
import { apiFor } from '../support/api.js';
import { ADMIN, atEnd } from '../support/environment.js';
import { startServer } from '../support/key-services/server.js';
import { startVault } from '../support/vault.js';

const [issuerKey, strangerKey] = [0, 1].map(() => generateKeyPairSync('rsa', { modulusLength: 2048 }));
const provider = await startServer(
  ({ path }) => ({
    body:
      path === '/jwks'
        ? { keys: [{ ...issuerKey.publicKey.export({ format: 'jwk' }), kid: 'k' }] }
        : { issuer: provider.url, jwks_uri: `${provider.url}/jwks` },
  }),
  {},
);
atEnd(provider.close);

const settings = {
  CRYPTGUARD_OIDC_ISSUER: provider.url,
  CRYPTGUARD_OIDC_AUDIENCE: 'vault',
  CRYPTGUARD_OIDC_ROLES: 'auditors=auditor,staff=team_member',
  CRYPTGUARD_OIDC_DEPARTMENTS: 'lawyers=Legal',
};
const { admin, url } = await startVault(settings);
await admin.addDepartment('Legal');

const now = () => Math.floor(Date.now() / 1000);
const claims = (more) => ({
  iss: provider.url,
  aud: 'vault',
  sub: 'someone',
  iat: now(),
  exp: now() + 600,
  groups: ['staff'],
  ...more,
});
const jwt = (more, { alg = 'RS256', key = issuerKey.privateKey } = {}) =>
  new SignJWT(claims(more)).setProtectedHeader({ alg, kid: 'k' }).sign(key);
const as = async (more) => apiFor(url, await jwt(more));

describe('a token from the identity provider', () => {
  it('gets the role and departments that its claims map to', async () => {
    const { id } = await admin.upload('for lawyers', { departments: 'Legal' });
    const lawyer = await as({ sub: 'lawyer', email: 'Lawyer@example.org', groups: ['other', 'staff', 'lawyers'] });
    await lawyer.download(id).expect(200);
    const { body: me } = await lawyer.get('/v1/me');
    expect(me).toMatchObject({ email: 'lawyer@example.org', role: 'team_member', issuer: provider.url });
    expect((await admin.events({ documentId: id, action: 'document.download' }))[0].userId).toBe(me.id);
    await (await as({ sub: 'unmapped', groups: ['other'] })).get('/v1/me').expect(403);
  });

  it('never takes over a local account by its email', async () => {
    const { body: me } = await (await as({ sub: 'impostor', email: ADMIN.email, email_verified: true })).get('/v1/me');
    expect(me.id).not.toBe(admin.id);
    expect(me.role).toBe('team_member');
    await apiFor(url).post('/v1/sessions').send(ADMIN).expect(201);
  });

  it('cannot win back, when older, what a newer one took away', async () => {
    const older = await as({ sub: 'mover', iat: now() - 60, groups: ['staff', 'lawyers'] });
    expect((await older.get('/v1/me')).body.departments).toHaveLength(1);
    await (await as({ sub: 'mover' })).get('/v1/me').expect(200);
    expect((await older.get('/v1/me')).body.departments).toEqual([]);
  });

  it('stops working when an admin disables the account', async () => {
    const user = await as({ sub: 'leaver' });
    await admin
      .patch(`/v1/users/${(await user.get('/v1/me')).body.id}`)
      .send({ disabled: true })
      .expect(200);
    await (await as({ sub: 'leaver', iat: now() + 5 })).get('/v1/me').expect(401);
  });

  it.each([
    ['another issuer', () => jwt({ iss: `${provider.url}/other` })],
    ['another audience', () => jwt({ aud: 'other' })],
    ['an expiry in the past', () => jwt({ exp: now() - 100 })],
    ['no expiry', () => jwt({ exp: undefined })],
    ['no subject', () => jwt({ sub: undefined })],
    ['a NUL in the subject', () => jwt({ sub: 'a\0' })],
    ['another key', () => jwt({}, { key: strangerKey.privateKey })],
    ['an algorithm that is not listed', () => jwt({}, { alg: 'PS256' })],
    [
      'the public key as an HMAC secret',
      () => jwt({}, { alg: 'HS256', key: issuerKey.publicKey.export({ type: 'spki', format: 'der' }) }),
    ],
    ['no signature', () => new UnsecuredJWT(claims()).encode()],
  ])('is refused with %s', async (_, make) => {
    expect((await apiFor(url, await make()).get('/v1/me')).body.code).toBe('unauthenticated');
  });

  it("gets 503 while the provider's keys cannot be read, and then works", async () => {
    const user = apiFor((await startVault(settings)).url, await jwt());
    provider.setMode('proxy');
    expect((await user.get('/v1/me').expect(503)).body.code).toBe('identity_provider_unavailable');
    provider.setMode('ok');
    await user.get('/v1/me').expect(200);
  });
});

describe('someone who no longer signs in', () => {
  const DAY = 86_400_000;
  const daysPass = (days) =>
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * DAY, shouldAdvanceTime: true });
  afterEach(() => vi.useRealTimers());

  it('has their keys and links suspended after 30 days, until they do', async () => {
    const vault = await startVault({ ...settings, CRYPTGUARD_OIDC_ROLES: 'staff=master_admin' });
    const signIn = async () => apiFor(vault.url, await jwt());
    const [leaver, expiresInSeconds] = [await signIn(), 3650 * 86_400];
    const { id } = await leaver.upload();
    const newKey = async (api) => {
      const wanted = { name: 'k', permissions: ['documents:read', 'links:create'], expiresInSeconds };
      return apiFor(vault.url, (await api.post('/v1/api-keys').send(wanted).expect(201)).body.token);
    };
    const newLink = async (api) => (await api.post(`/v1/documents/${id}/links`).send({ expiresInSeconds })).body.url;
    const [key, localKey] = [await newKey(leaver), await newKey(vault.admin)];
    const links = [await newLink(leaver), await newLink(key)];
    const statuses = async () => [
      (await key.download(id)).status,
      ...(await Promise.all(links.map(async (link) => (await fetch(link)).status))),
    ];

    daysPass(29);
    expect(await statuses()).toEqual([200, 200, 200]);
    daysPass(2);
    expect(await statuses()).toEqual([401, 404, 404]);
    expect((await key.download(id)).body.detail).toMatch(/signs in through single sign-on again/);
    await localKey.get('/v1/me').expect(200);
    await (await signIn()).get('/v1/me').expect(200);
    expect(await statuses()).toEqual([200, 200, 200]);
  });

  it('gets that time from the upgrade, if the vault is older than the limit', async () => {
    const { parts, sql } = await startVault();
    expect(await timeOfUpgrade(parts.events, parts.audit)).toEqual(new Date(0));
    await sql("delete from audit_logs where entry like '%vault.create%'");
    await parts.audit.record(OPERATOR, { action: 'vault.create' });

    daysPass(100);
    const limit = { maxMs: 30 * DAY, countedFrom: await timeOfUpgrade(parts.events, parts.audit) };
    const longGone = { issuer: provider.url, claimsIssuedAt: new Date(Date.now() - 100 * DAY) };
    daysPass(29);
    expect(() => assertNotAbsent(longGone, limit)).not.toThrow();
    daysPass(2);
    expect(await timeOfUpgrade(parts.events, parts.audit)).toEqual(limit.countedFrom);
    expect(() => assertNotAbsent(longGone, limit)).toThrow(/suspended/);
  });
});
