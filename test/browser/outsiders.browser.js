import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { offline } from '../support/auditor.js';
import { unique, withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { inspect, newPage } from './support.js';

const vault = await startVault();
const admin = withTree(vault.admin);
const made = async (path, terms) => {
  const request = admin.post(path).send({ expiresInSeconds: 600, ...terms });
  return (await request.expect(201)).body;
};

async function saved(page, control) {
  const [download] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return { name: download.suggestedFilename(), text: await readFile(await download.path(), 'utf8') };
}

/** axe is a script, so the looks are checked in a second browser that runs them. */
async function inspectAt(url, name, ...expectedErrors) {
  const page = await newPage();
  page.expectErrors(...expectedErrors);
  await page.goto(url);
  await inspect(page, name);
}

test('an outsider downloads a file once, with a password and without JavaScript', async () => {
  const { id } = await admin.upload('the contract', { name: 'Vertrag Müller.txt' });
  const { pageUrl } = await made(`/v1/documents/${id}/links`, { password: 'grün und blau', maxDownloads: 1 });
  await inspectAt(pageUrl, 'link');

  const page = await newPage({ javaScriptEnabled: false });
  page.expectErrors(/403/, /410/);
  await page.goto(pageUrl);
  expect(await page.content()).not.toContain('Vertrag');
  const button = page.getByRole('button', { name: 'Download' });
  await page.getByLabel('Password').fill('rot');
  await button.click();
  expect(await page.getByRole('alert').textContent()).toBe('The password is wrong. Try again.');

  await page.getByLabel('Password').fill('grün und blau');
  expect(await saved(page, button)).toEqual({ name: 'Vertrag Müller.txt', text: 'the contract' });
  await page.goto(pageUrl);
  expect(await page.locator('main').textContent()).toContain('This link is used up.');
  await inspectAt(pageUrl, 'link-spent', /410/);
});

test('an outsider delivers a file without JavaScript, and proves it with what the page gave them', async () => {
  const folder = (await admin.post('/v1/folders').send({ path: `/${unique()}` })).body;
  const { pageUrl } = await made(`/v1/folders/${folder.id}/drop-links`, { password: 'open' });
  await inspectAt(pageUrl, 'drop');

  const page = await newPage({ javaScriptEnabled: false });
  await page.goto(pageUrl);
  await page.getByLabel('Password').fill('open');
  await page
    .getByLabel('Files')
    .setInputFiles({ name: 'Büro.txt', mimeType: 'text/plain', buffer: Buffer.from('seen') });
  await page.getByRole('button', { name: 'Send' }).click();
  const receipt = await saved(page, page.getByRole('link', { name: 'Save its receipt' }));
  const keys = await saved(page, page.getByRole('link', { name: "the vault's public keys" }));

  const files = { receipt: receipt.text, file: 'seen', key: keys.text };
  const { output } = await offline('evidence delivery receipt file --key key', files);
  expect(output).toContain('VERIFIED. This file was delivered as "Büro.txt"');
  const { items } = (await admin.get(`/v1/folders/${folder.id}/children`)).body;
  expect(items.map(({ name }) => name)).toEqual(['Büro.txt']);
});
