import { once } from 'node:events';
import express from 'express';
import supertest from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createApi } from '../../../src/http/api.js';
import { logIn, PASSWORD } from '../../support/api.js';
import { startVault } from '../../support/vault.js';

const { url, admin, nobody, logs, parts } = await startVault();
const member = await admin.addUser('team_member');
const login = { email: member.email, password: PASSWORD };
const CONSOLE = { 'CryptGuard-Console': '1' };

/** Resolves with the cookie's `name=value` and its attributes. */
async function signIn(base = url, headers = {}) {
  const answer = await supertest(base).post('/v1/sessions/browser').set(CONSOLE).set(headers).send(login).expect(201);
  const [cookie, ...attributes] = answer.headers['set-cookie'][0].split('; ');
  return { cookie, attributes, body: answer.body };
}

const { cookie, attributes, body } = await signIn();
const [name, token] = cookie.split('=');
const content = `/v1/documents/${(await member.upload()).id}/content`;
const browser = (method, path) => nobody[method](path).set('Cookie', cookie);

describe('the cookie', () => {
  it('holds a session token that no script sees, and no log', async () => {
    expect(attributes).toEqual(['Path=/', 'HttpOnly', 'SameSite=Strict']);
    expect(body).toEqual({ expiresAt: expect.any(String), pending: null });
    expect((await browser('get', '/v1/me').expect(200)).body.id).toBe(member.id);
    expect(logs.join('')).not.toContain(token);
  });

  it('is found among the cookies of a host app', async () => {
    await nobody.get('/v1/me').set('Cookie', `a=%zz; ${cookie}; b`).expect(200);
  });

  it('does not count when it comes twice', async () => {
    await nobody.get('/v1/me').set('Cookie', `${name}=${admin.token}; ${cookie}`).expect(401);
  });

  it('cannot hold an API key', async () => {
    const key = await member.post('/v1/api-keys').send({ name: 'key', permissions: ['documents:upload'] });
    await nobody.get('/v1/me').set('Authorization', `Bearer ${key.body.token}`).expect(200);
    await nobody.get('/v1/me').set('Cookie', `${name}=${key.body.token}`).expect(401);
  });

  it('yields to an Authorization header, which needs no other header', async () => {
    const foreign = { Cookie: cookie, Origin: 'https://other.example.org', 'Sec-Fetch-Site': 'cross-site' };
    expect((await admin.get('/v1/me').set(foreign).expect(200)).body.id).toBe(admin.id);
    await admin.post('/v1/departments').set(foreign).send({ name: 'Legal' }).expect(201);
    await browser('get', '/v1/me').set('Authorization', 'Bearer cgs_unknown').expect(401);
  });

  it('is cleared by logging out, and its token ends', async () => {
    const own = { Cookie: (await signIn()).cookie };
    const answer = await nobody.delete('/v1/sessions/current').set(own).set(CONSOLE).expect(204);
    expect(answer.headers['set-cookie'][0]).toMatch(`${name}=; Path=/; Expires=Thu, 01 Jan 1970`);
    expect((await nobody.get('/v1/me').set(own).expect(401)).body.detail).toMatch('Your session has ended');
  });

  it.each([
    ['mounted in a host app', undefined, /^cryptguard-/, ['Path=/files']],
    ['behind a proxy', 'https://example.org/vault', /^__Secure-cryptguard-/, ['Path=/vault', 'Secure']],
    ['at the root of an https host', 'https://example.org', /^__Host-cryptguard-/, ['Path=/', 'Secure']],
  ])('follows the address of a vault %s', async (_where, publicUrl, expectedName, expectedAttributes) => {
    const settings = { ...parts.settings, http: { ...parts.settings.http, publicUrl } };
    const host = express().use('/files', createApi({ ...parts, settings }).app);
    const server = host.listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    const base = `http://127.0.0.1:${server.address().port}/files`;

    const given = await signIn(base, { Origin: new URL(publicUrl ?? base).origin });
    expect(given.cookie).toMatch(expectedName);
    expect(given.attributes.sort()).toEqual([...expectedAttributes, 'HttpOnly', 'SameSite=Strict'].sort());
    await supertest(base).get('/v1/me').set('Cookie', given.cookie).expect(200);
  });
});

describe('forged requests', () => {
  const FOREIGN = [
    { 'Sec-Fetch-Site': 'cross-site' },
    { 'Sec-Fetch-Site': 'same-site' },
    { Origin: 'https://other.example.org' },
    { Origin: 'http://127.0.0.1:1' },
    { Origin: 'null' },
  ];

  it('changes nothing without the header of the console', async () => {
    const path = `/v1/documents/${(await member.upload()).id}`;
    expect((await browser('delete', path).expect(403)).body.detail).toMatch('CryptGuard-Console');
    await browser('get', path).set('X-HTTP-Method-Override', 'DELETE').expect(403);
    await browser('delete', path).set(CONSOLE).set({ Origin: url, 'Sec-Fetch-Site': 'same-origin' }).expect(204);
  });

  it.each(FOREIGN)("refuses a download with %j, and not in the user's name", async (headers) => {
    const answer = await browser('get', content).set(CONSOLE).set(headers).expect(403);
    const entries = (await admin.events()).filter(({ requestId }) => requestId === answer.body.requestId);
    expect(entries).toMatchObject([{ outcome: 'denied', userId: null }]);
  });

  it.each([{}, ...FOREIGN.map((headers) => ({ ...CONSOLE, ...headers }))])(
    'refuses a login with %j',
    async (headers) => {
      const answer = await nobody.post('/v1/sessions/browser').set(headers).send(login).expect(403);
      expect(answer.headers['set-cookie']).toBeUndefined();
    },
  );

  it('gives content to previews and downloads, and never as code or a frame', async () => {
    const loadAs = (destination) => browser('get', content).set('Sec-Fetch-Dest', destination);
    for (const harmless of ['empty', 'document', 'image', 'audio', 'video']) await loadAs(harmless).expect(200);
    const code = ['script', 'style', 'worker', 'sharedworker', 'serviceworker', 'audioworklet', 'xslt'];
    for (const refused of [...code, 'iframe', 'frame', 'embed', 'object']) await loadAs(refused).expect(403);
  });
});

describe("one's own sessions", () => {
  it('are listed and ended, by their owner alone', async () => {
    const before = Date.now();
    const first = await admin.addUser('team_member');
    const second = await logIn(url, { email: first.email, password: PASSWORD });
    const { items } = (await second.get('/v1/sessions').expect(200)).body;
    expect(items.map(({ current }) => current)).toEqual([false, true]);
    expect(Date.parse(items[0].createdAt)).toBeGreaterThanOrEqual(before);
    expect(Date.parse(items[0].createdAt)).toBeLessThanOrEqual(Date.now());

    await admin.delete(`/v1/sessions/${items[0].id}`).expect(404);
    await first.get('/v1/me').expect(200);
    await second.delete(`/v1/sessions/${items[0].id}`).expect(204);
    await first.get('/v1/me').expect(401);
    expect((await second.get('/v1/sessions')).body.items).toEqual([items[1]]);
  });

  it('are closed to an API key', async () => {
    const key = await member.post('/v1/api-keys').send({ name: 'key', permissions: ['documents:upload'] });
    const withKey = { Authorization: `Bearer ${key.body.token}` };
    const [session] = (await member.get('/v1/sessions')).body.items;
    await nobody.get('/v1/sessions').set(withKey).expect(403);
    await nobody.delete(`/v1/sessions/${session.id}`).set(withKey).expect(403);
  });
});
