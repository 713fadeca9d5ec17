import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import jsQR from 'jsqr';
import { URI } from 'otpauth';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { logIn, PASSWORD } from '../support/api.js';
import { startVault } from '../support/vault.js';
import { fillSignIn, inspect, newPage, signedIn } from './support.js';

const vault = await startVault();
const { admin } = vault;
const NEW_PASSWORD = 'plum orchard ladder';

const button = (page, name) => page.getByRole('button', { name, exact: true });
const field = (page, label) => page.getByLabel(label, { exact: true });
const heading = (page, name) => page.getByRole('heading', { name, exact: true }).waitFor();
const alert = (page, text) => page.getByRole('alert').filter({ hasText: text }).waitFor();

async function atForm(person) {
  const page = await newPage();
  page.expectErrors(/status of 401 .*sessions\/browser$/);
  await page.goto(`${vault.url}/console/#/account`);
  await fillSignIn(page, person);
  return page;
}

/** Reads the QR code from the screen's pixels, as a phone would. */
async function scan(page) {
  const picture = await page.getByRole('img', { name: 'QR code' }).screenshot({ caret: 'initial' });
  const { data, info } = await sharp(picture).ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  return URI.parse(jsQR(data, info.width, info.height, { inversionAttempts: 'dontInvert' }).data);
}

async function enterCode(page, code) {
  await field(page, 'Code').waitFor();
  await expect.poll(() => page.evaluate(() => document.activeElement.name)).toBe('code');
  await field(page, 'Code').fill(code);
  await page.keyboard.press('Enter');
}

test('a wrong password is told, the right one lets in by keyboard alone, and signing out ends the session', async () => {
  const member = await admin.addUser('team_member');
  const page = await newPage();
  page.expectErrors(/status of 401 .*sessions\/browser$/);
  await page.goto(`${vault.url}/console/#/account`);
  await heading(page, 'Sign in');
  for (const text of [member.email, 'not the password']) {
    await page.keyboard.press('Tab');
    await page.keyboard.type(text);
  }
  await page.keyboard.press('Enter');
  await alert(page, 'The email or the password is wrong.');
  expect(await button(page, 'Use single sign-on').count()).toBe(0);
  await inspect(page, 'sign-in-wrong');
  await page.keyboard.press('ControlOrMeta+A');
  await page.keyboard.type(`${PASSWORD}\n`);
  await heading(page, 'Account');

  expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual(['', 0, 0]);
  await page.reload();
  await heading(page, 'Account');
  const [{ value: token }] = await page.context().cookies();
  await button(page, 'Sign out').click();
  await heading(page, 'Sign in');
  await vault.nobody.get('/v1/me').set('Authorization', `Bearer ${token}`).expect(401);
});

test('a newcomer chooses a password, enrols by QR code, and later signs in with both kinds of code', async () => {
  await admin
    .post('/v1/roles')
    .send({ name: 'careful', permissions: ['documents:read'], requireTotp: true })
    .expect(201);
  const { email } = await admin.addUser('careful', { mustChangePassword: true });
  const page = await atForm({ email });

  await heading(page, 'Choose a password');
  await field(page, 'New password').fill(NEW_PASSWORD);
  await field(page, 'New password again').fill('something else');
  await button(page, 'Change password').click();
  await alert(page, 'The two new passwords differ.');
  await inspect(page, 'forced-password');
  await field(page, 'New password again').fill(NEW_PASSWORD);
  await button(page, 'Change password').click();

  await button(page, 'Show the QR code').click();
  await page.emulateMedia({ colorScheme: 'dark' });
  const app = await scan(page);
  expect([app.label, app.secret.base32]).toEqual([email, await page.getByLabel('Or enter this key').inputValue()]);
  await enterCode(page, app.generate());
  await page.getByRole('list', { name: 'Recovery codes' }).waitFor();
  const codes = await page.getByRole('listitem').allInnerTexts();
  expect(new Set(codes).size).toBe(10);
  await inspect(page, 'recovery-codes');
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Save as a file').click()]);
  expect(await readFile(await download.path(), 'utf8')).toBe(`${codes.join('\n')}\n`);
  await page.getByLabel('I have saved').check();
  await button(page, 'Done').click();
  await heading(page, 'Account');

  const withRecovery = await atForm({ email, password: NEW_PASSWORD });
  await enterCode(withRecovery, codes[0]);
  await heading(withRecovery, 'Account');

  const withApp = await atForm({ email, password: NEW_PASSWORD });
  await enterCode(withApp, codes[0]);
  await alert(withApp, 'wrong or was already used');
  await inspect(withApp, 'code');
  // The code of this half minute was spent on enrolling.
  await enterCode(withApp, app.generate({ timestamp: Date.now() + 30_000 }));
  await heading(withApp, 'Account');
});

test('after a reload, the forced change asks for the password that was given', async () => {
  const { email } = await admin.addUser('team_member', { mustChangePassword: true });
  const page = await atForm({ email });
  await heading(page, 'Choose a password');
  await page.reload();
  await field(page, 'Current password').fill(PASSWORD);
  await field(page, 'New password').fill(NEW_PASSWORD);
  await field(page, 'New password again').fill(NEW_PASSWORD);
  await button(page, 'Change password').click();
  await heading(page, 'Account');
  await logIn(vault.url, { email, password: NEW_PASSWORD });
});

test('someone whose role comes to need a second factor is led to enrol', async () => {
  await admin
    .post('/v1/roles')
    .send({ name: 'later', permissions: ['documents:read'] })
    .expect(201);
  const page = await signedIn(vault, await admin.addUser('later'), '/account');
  page.expectErrors(/403/);
  await page.getByText('This browser').waitFor();
  await admin.patch('/v1/roles/later').send({ requireTotp: true }).expect(200);
  await page.getByRole('link', { name: 'API keys' }).click();
  await field(page, 'Current password').fill(PASSWORD);
  await button(page, 'Show the QR code').click();
  await page.getByRole('img', { name: 'QR code' }).waitFor();
  await inspect(page, 'forced-enrolment');
});

test('a page on another port, which gets the cookie sent, can neither change nor download', async () => {
  const member = await admin.addUser('team_member');
  const { id } = await member.upload();
  const page = await signedIn(vault, member, '/account');
  page.expectErrors(/403|ERR_BLOCKED|ERR_FAILED|CORS/);
  const neighbour = createServer((_req, res) => res.setHeader('Content-Type', 'text/html').end('<p>Next door'));
  await once(neighbour.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => neighbour.close().closeAllConnections());
  await page.goto(`http://127.0.0.1:${neighbour.address().port}`);

  await page.evaluate(
    ([url, id]) =>
      Promise.allSettled([
        fetch(`${url}/v1/documents/${id}/content`, { credentials: 'include', mode: 'no-cors' }),
        fetch(`${url}/v1/documents/${id}/links`, { method: 'POST', credentials: 'include', mode: 'no-cors' }),
        fetch(`${url}/v1/documents/${id}`, {
          method: 'DELETE',
          credentials: 'include',
          headers: { 'CryptGuard-Console': '1' },
        }),
      ]),
    [vault.url, id],
  );
  const entries = (await admin.events({ documentId: id })).filter(({ action }) => action !== 'document.upload');
  expect(entries).toMatchObject(Array(2).fill({ userId: null, details: { code: 'forbidden' } }));
  await member.download(id).expect(200);
});
