import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { expect } from 'vitest';
import { fromBufferPromise } from 'yauzl';
import { withTree } from '../support/tree.js';

// What the tests of the members' views share.

/** A new member, with their private folder as `home`. */
export async function newMember(vault, fields = {}, role = 'team_member') {
  const member = await withTree(vault.admin).addMember(fields, role);
  return { ...member, home: (await member.get('/v1/me/folder').expect(200)).body };
}

/** A member's role that may also make links and place holds. */
export async function partnerRole(vault) {
  const name = `partner_${randomUUID().slice(0, 8)}`;
  const own = ['upload', 'read', 'share', 'delete', 'hold'].map((verb) => `documents:${verb}`);
  await vault.admin
    .post('/v1/roles')
    .send({ name, permissions: [...own, 'links:create'] })
    .expect(201);
  return name;
}

export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const rowOf = (page, name) => page.getByRole('row').filter({ has: page.getByTitle(name, { exact: true }) });
export const tick = (page, name) => page.getByLabel(`Select ${name}`, { exact: true }).click();
export const names = (page) => page.locator('.entry-name').allTextContents();
export const expectNames = (page, expected) => expect.poll(() => names(page)).toEqual(expected);
export const sees = (within, text) => within.getByText(text).first().waitFor();
export const goTo = (page, name) => page.getByRole('navigation', { name: 'Main' }).getByRole('link', { name }).click();

export async function choose(page, name, action) {
  await button(page, `Actions for ${name}`).click();
  await page.getByRole('menuitem', { name: action, exact: true }).click();
}

/** The name and the bytes that `act` makes the browser save. */
export async function saved(page, act) {
  const [download] = await Promise.all([page.waitForEvent('download'), act()]);
  return {
    name: download.suggestedFilename(),
    url: download.url(),
    bytes: await buffer(await download.createReadStream()),
  };
}

/** The text of each file in a ZIP, by its path. */
export async function unzip(bytes) {
  const zip = await fromBufferPromise(bytes);
  const files = {};
  for await (const entry of zip.eachEntry()) {
    if (!entry.fileName.endsWith('/'))
      files[entry.fileName] = String(await buffer(await zip.openReadStreamPromise(entry)));
  }
  return files;
}

export async function uploadThrough(page, label, files) {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, label).click()]);
  await chooser.setFiles(files);
}
