import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startLoginProvider } from '../services/support/login-provider.js';
import { CLIENT_SECRET } from '../services/support/oidc.js';
import { apiFor, logIn, PASSWORD } from '../support/api.js';
import { startVault } from '../support/vault.js';
import { startTlsProxy } from './proxy.js';
import { inspect, newPage } from './support.js';

const CONSOLE = { 'CryptGuard-Console': '1' };
const staff = (name) => ({ email: `${name}@example.org`, groups: ['staff', 'lawyers'] });
const people = {
  ...Object.fromEntries(['ann', 'bob', 'eve', 'leaver', 'mover', 'twin'].map((name) => [name, staff(name)])),
  auditor: { groups: ['auditors'] },
  stranger: { groups: ['others'] },
  crowded: { hasgroups: true },
};

async function startBoth(settings = {}) {
  const provider = await startLoginProvider(people);
  const vault = await startVault({
    ...provider.settings,
    CRYPTGUARD_OIDC_ROLES: 'auditors=auditor,staff=team_member',
    CRYPTGUARD_OIDC_DEPARTMENTS: 'lawyers=Legal',
    ...settings,
  });
  provider.register(`${settings.CRYPTGUARD_PUBLIC_URL ?? vault.url}/console/`);
  return { provider, vault };
}

const { provider, vault } = await startBoth();
await vault.admin.addDepartment('Legal');

async function atProvider(url = vault.url, options = {}) {
  const page = await newPage(options);
  await page.goto(`${url}/console/#/account`);
  await page.getByRole('button', { name: 'Use single sign-on' }).click();
  await page.getByLabel('Login').waitFor();
  return page;
}

async function signOn(name, url, options) {
  const page = await atProvider(url, options);
  page.expectErrors(/status of 40[13] .*sso\/answer$/);
  await page.getByLabel('Login').fill(name);
  await page.getByRole('button', { name: 'Continue' }).click();
  return page;
}

const isIn = (page) => page.getByRole('heading', { name: 'Account', exact: true }).waitFor();
const refusal = (page) => page.getByRole('alert').innerText();
const me = async (page) => (await page.request.get(`${vault.url}/v1/me`)).json();

describe('in the console', () => {
  test('a person signs in, comes back to where they were, and leaves no token anywhere', async () => {
    const page = await newPage();
    const sent = [];
    page.on('request', (request) => sent.push(request));
    await page.goto(`${vault.url}/console/#/account`);
    await page.getByRole('button', { name: 'Use single sign-on' }).waitFor();
    await inspect(page, 'sso-sign-in');
    await page.getByRole('button', { name: 'Use single sign-on' }).click();
    await page.getByLabel('Login').fill('ann');
    await page.getByRole('button', { name: 'Continue' }).click();
    await isIn(page);

    expect(page.url()).toBe(`${vault.url}/console/#/account`);
    const account = await me(page);
    expect(account).toMatchObject({ issuer: provider.url, role: 'team_member', departments: [{ name: 'Legal' }] });
    expect(await page.getByRole('button', { name: 'Change password' }).count()).toBe(0);
    await inspect(page, 'sso-account');
    const [entry] = await vault.admin.events({ action: 'session.create', userId: account.id });
    expect(entry).toMatchObject({ outcome: 'success', details: { singleSignOn: true } });

    const cookies = await page.context().cookies(vault.url);
    expect(cookies).toMatchObject([{ value: expect.stringMatching(/^cgs_/), httpOnly: true, sameSite: 'Strict' }]);
    expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual([
      '',
      0,
      0,
    ]);
    const addresses = sent.map((request) => request.url());
    const code = addresses.map((address) => new URL(address).searchParams.get('code')).find(Boolean);
    const referrers = await Promise.all(sent.map((request) => request.headerValue('Referer')));
    const records = [vault.logs, JSON.stringify(await vault.admin.events()), referrers].join();
    const { id_token: idToken, access_token: accessToken } = provider.issued.at(-1);
    expect(records).not.toContain(code);
    for (const secret of [idToken, accessToken, cookies[0].value, CLIENT_SECRET]) {
      expect([records, addresses].join()).not.toContain(secret);
    }
    expect((await apiFor(vault.url, idToken).get('/v1/me')).body.id).toBe(account.id);
  });

  test('cancelling at the provider leads back to the form', async () => {
    const page = await atProvider();
    page.expectErrors(/403/);
    await page.getByRole('button', { name: 'Cancel' }).click();
    expect(await refusal(page)).toMatch('The sign-in was cancelled');
    await inspect(page, 'sso-refused');
  });

  test.each([
    ['stranger', 'None of your claims maps to a role'],
    ['crowded', 'left "groups" out of the token'],
  ])('%s is told why they get no session', async (name, sentence) => {
    const page = await signOn(name);
    expect(await refusal(page)).toMatch(sentence);
    expect(await me(page)).toMatchObject({ code: 'unauthenticated' });
  });

  test('disabling an account ends its session, and refuses the next', async () => {
    const page = await signOn('leaver');
    await isIn(page);
    await vault.admin
      .patch(`/v1/users/${(await me(page)).id}`)
      .send({ disabled: true })
      .expect(200);
    expect(await me(page)).toMatchObject({ code: 'unauthenticated' });
    expect(await refusal(await signOn('leaver'))).toMatch('disabled');
  });

  test("a newer sign-in sets an older session's role too", async () => {
    const page = await signOn('mover');
    await isIn(page);
    people.mover.groups = ['auditors'];
    // Tokens are dated in whole seconds.
    await sleep(1000);
    await isIn(await signOn('mover'));
    expect(await me(page)).toMatchObject({ role: 'auditor', departments: [] });
  });

  test('the second factor that a role needs is left to the provider', async () => {
    await vault.admin.patch('/v1/roles/auditor').send({ requireTotp: true }).expect(200);
    await isIn(await signOn('auditor'));
  });

  test('a local account with the same email is neither reached nor locked out', async () => {
    const local = await vault.admin.addUser('master_admin', { email: people.twin.email });
    const page = await signOn('twin');
    await isIn(page);
    expect((await me(page)).id).not.toBe(local.id);
    for (let guess = 0; guess < 11; guess++) {
      const answer = await page.request.post(`${vault.url}/v1/me/totp`, { headers: CONSOLE, data: { password: 'a' } });
      expect(answer.status()).toBe(403);
    }
    await logIn(vault.url, { email: local.email, password: PASSWORD });
  });

  test('it works behind a TLS proxy under a prefix, for a public client and by the access token', async () => {
    const proxy = await startTlsProxy('/vault');
    const own = await startBoth({
      CRYPTGUARD_PUBLIC_URL: proxy.url,
      CRYPTGUARD_OIDC_CLIENT_ID: 'public',
      CRYPTGUARD_OIDC_CLIENT_SECRET: '',
      CRYPTGUARD_OIDC_CLIENT_RESOURCE: 'urn:vault',
      CRYPTGUARD_OIDC_SCOPE: 'files',
      CRYPTGUARD_OIDC_SUBJECT_CLAIM: 'uid',
      CRYPTGUARD_OIDC_MAX_ABSENCE_SECONDS: '600',
    });
    proxy.passTo(own.vault.url);
    const page = await signOn('ann', proxy.url, { ignoreHTTPSErrors: true });
    await isIn(page);
    expect(page.url()).toBe(`${proxy.url}/console/#/account`);
    const cookie = { name: expect.stringMatching(/^__Secure-/), path: '/vault', secure: true };
    expect(await page.context().cookies(page.url())).toMatchObject([cookie]);

    const { items } = (await apiFor(own.vault.url, own.provider.issued[0].access_token).get('/v1/sessions')).body;
    expect((Date.parse(items[0].expiresAt) - Date.parse(items[0].createdAt)) / 1000).toBeCloseTo(600, 0);

    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Email').waitFor();
    expect(await page.context().cookies(page.url())).toEqual([]);
  });

  test.each([
    [{ CRYPTGUARD_OIDC_CLIENT_SECRET: 'wrong' }, 'was not accepted', 'invalid_client'],
    [{ CRYPTGUARD_OIDC_ALGORITHMS: 'ES256' }, 'was not accepted', 'CRYPTGUARD_OIDC_ALGORITHMS'],
    [{ CRYPTGUARD_OIDC_AUDIENCE: 'other' }, 'was not accepted', 'CRYPTGUARD_OIDC_AUDIENCE'],
    [{ CRYPTGUARD_OIDC_SCOPE: 'never-granted' }, 'lacks the scope', 'CRYPTGUARD_OIDC_SCOPE'],
  ])('with %j nobody gets in, and the log says why', async (settings, sentence, reason) => {
    const own = await startBoth(settings);
    expect(await refusal(await signOn('ann', own.vault.url))).toMatch(sentence);
    expect(own.vault.logs.join()).toMatch(reason);
  });

  test('a provider that is down is named as the cause', async () => {
    const own = await startBoth();
    own.provider.stop();
    const page = await newPage();
    page.expectErrors(/503/);
    await page.goto(own.vault.url);
    await page.getByRole('button', { name: 'Use single sign-on' }).click();
    expect(await refusal(page)).toMatch("The identity provider's configuration cannot be read.");
  });
});

describe("the provider's answer", () => {
  /** Begins a sign-in, lets `alter` change what the provider is asked, and stops before the answer is passed on. */
  async function answered(name, alter = () => {}) {
    const page = await newPage();
    const begun = await vault.nobody.post('/v1/sign-in/sso').set(CONSOLE).expect(200);
    const url = new URL(begun.body.url);
    alter(url.searchParams);
    await page.goto(url.href);
    await page.getByLabel('Login').fill(name);
    const back = page.waitForRequest(`${vault.url}/console/?*`);
    await page.getByRole('button', { name: 'Continue' }).click();
    const query = new URL((await back).url()).searchParams;
    await page.getByLabel('Email').waitFor();
    return { query, ticket: begun.headers['set-cookie'][0].split(';')[0] };
  }

  const pass = ({ query, ticket = '' }) =>
    vault.nobody
      .post('/v1/sign-in/sso/answer')
      .set(CONSOLE)
      .set('Cookie', ticket)
      .send({ query: `${query}` });

  async function expectRefused(attempt, sentence) {
    const answer = await pass(attempt).expect(401);
    expect(answer.body.detail).toMatch(sentence);
    expect(answer.headers['set-cookie']).toBeUndefined();
    const [entry] = await vault.admin.events({ action: 'session.create', limit: 1 });
    expect(entry).toMatchObject({ requestId: answer.body.requestId, outcome: 'denied' });
  }

  test('works once', async () => {
    const attempt = await answered('bob');
    await pass(attempt).expect(201);
    await expectRefused(attempt, 'was not accepted');
    expect(vault.logs.join()).toMatch('invalid_grant');
  });

  test('needs the ticket of its own attempt, unaltered, and the request of the console', async () => {
    const [own, other] = [await answered('bob'), await answered('eve')];
    await expectRefused({ query: own.query }, 'not begun here');
    await expectRefused({ query: own.query, ticket: other.ticket }, 'not begun here');
    await expectRefused({ query: own.query, ticket: own.ticket.slice(0, -4) }, 'not begun here');
    await pass(own).unset('CryptGuard-Console').expect(403);
    await pass(own).set('Sec-Fetch-Site', 'cross-site').expect(403);
    await vault.nobody.post('/v1/sign-in/sso').expect(403);
    await pass(own).expect(201);
  });

  test("is refused with another attempt's code under the right state", async () => {
    const own = await answered('bob');
    const other = await answered('eve');
    own.query.set('code', other.query.get('code'));
    await expectRefused(own, 'was not accepted');
    await pass(other).expect(201);
  });

  test('is refused with another nonce', async () => {
    await expectRefused(await answered('bob', (asked) => asked.set('nonce', 'another')), 'was not accepted');
    expect(vault.logs.join()).toMatch("The ID token's nonce");
  });

  test('is refused in the name of another issuer', async () => {
    const attempt = await answered('bob');
    attempt.query.set('iss', `${provider.url}/other`);
    await expectRefused(attempt, 'was not accepted');
    expect(vault.logs.join()).toMatch('names another issuer');
  });

  test('is refused after a quarter of an hour', async () => {
    const attempt = await answered('bob');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 901_000, shouldAdvanceTime: true });
    onTestFinished(() => vi.useRealTimers());
    expect((await pass(attempt).expect(401)).body.detail).toMatch('took too long');
  });

  test("does not sign another person's browser in, even one that is waiting for an answer", async () => {
    const { query } = await answered('eve');
    const page = await atProvider();
    page.expectErrors(/401/);
    await page.goto(`${vault.url}/console/?${query}`);
    expect(await refusal(page)).toMatch('not begun here');
    expect(await me(page)).toMatchObject({ code: 'unauthenticated' });
  });
});
