import { beforeAll, expect, test } from 'vitest';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { button, choose, expectNames, goTo, newMember, rowOf, saved, sees, tick, unzip } from './files.js';
import { inspect, signedIn } from './support.js';

let vault;
let admin;
beforeAll(async () => {
  vault = await startVault();
  admin = withTree(vault.admin);
});

test('a member walks the tree, sorts a folder, and comes back to a bookmark', async () => {
  const jo = await newMember(vault);
  const acme = await jo.mkdir(`${jo.home.path}/Cases/Acme`);
  await jo.mkdir(`${acme.path}/Letters`);
  await jo.add(acme, 'Exhibit 10.pdf', 'a');
  await jo.add(acme, 'Exhibit 2.pdf', 'longer');
  const page = await signedIn(vault, jo);

  await page.getByRole('link', { name: 'Cases' }).click();
  await page.getByRole('link', { name: 'Acme' }).click();
  await expectNames(page, ['Letters', 'Exhibit 2.pdf', 'Exhibit 10.pdf']);
  await inspect(page, 'folder');
  await button(page, 'Size').click();
  await expectNames(page, ['Letters', 'Exhibit 10.pdf', 'Exhibit 2.pdf']);
  expect(`${page.url()} ${await page.title()}`).not.toMatch(/Acme|Cases/);

  await jo.move(acme, { name: 'Acme Ltd' }).expect(200);
  await page.reload();
  await page.getByRole('heading', { name: 'Acme Ltd' }).waitFor();
  const above = page.getByRole('navigation', { name: 'Folders above' }).getByRole('link');
  expect(await above.allTextContents()).toEqual(['All folders', 'My files', 'Cases']);
  await above.last().click();
  await expectNames(page, ['Acme Ltd']);

  await jo.trash(acme).expect(204);
  page.expectErrors(/404/);
  await page.goBack();
  await sees(page, 'It may have been deleted');
  await inspect(page, 'folder-gone');
});

test('a member makes a folder, renames, moves, copies and downloads a selection', async () => {
  const jo = await newMember(vault);
  const page = await signedIn(vault, jo);
  const dialog = page.getByRole('dialog');
  await sees(page, 'This folder is empty');
  await inspect(page, 'folder-empty');
  for (const name of ['a.txt', 'b.txt', 'c.txt']) await jo.add(jo.home, name, `in ${name}`);

  await button(page, 'New folder').click();
  await dialog.getByLabel('Name').fill('Done');
  await button(dialog, 'Make the folder').click();
  await expectNames(page, ['Done', 'a.txt', 'b.txt', 'c.txt']);

  page.expectErrors(/409/);
  await choose(page, 'c.txt', 'Rename');
  await dialog.getByLabel('Name').fill('A.TXT');
  await button(dialog, 'Rename').click();
  await sees(dialog, 'A file of this name is already there');
  await dialog.getByLabel('Name').fill('d.txt');
  await button(dialog, 'Rename').click();

  await choose(page, 'd.txt', 'Copy');
  await button(dialog, 'Copy here').click();
  await expectNames(page, ['Done', 'a.txt', 'b.txt', 'd (2).txt', 'd.txt']);

  await tick(page, 'a.txt');
  await page.getByLabel('Select d (2).txt').click({ modifiers: ['Shift'] });
  await sees(page, '3 selected');
  await inspect(page, 'selection');
  await button(page, 'Move').click();
  await button(dialog, 'Done').waitFor();
  await inspect(page, 'move');
  await button(dialog, 'Done').click();
  await sees(dialog, 'There are no folders in here');
  await button(dialog, 'Move here').click();
  await expectNames(page, ['Done', 'd.txt']);
  await button(page, 'Undo').click();
  await expectNames(page, ['Done', 'a.txt', 'b.txt', 'd (2).txt', 'd.txt']);

  await button(page, 'Clear the selection').click();
  await rowOf(page, 'b.txt').dragTo(rowOf(page, 'Done'));
  await expectNames(page, ['Done', 'a.txt', 'd (2).txt', 'd.txt']);
  await tick(page, 'Done');
  await tick(page, 'd (2).txt');
  const { bytes } = await saved(page, () => button(page, 'Download as ZIP').click());
  expect(await unzip(bytes)).toEqual({ 'Done/b.txt': 'in b.txt', 'd (2).txt': 'in c.txt' });
});

test('the trash takes what is not held, says why it refuses the rest, and restores or erases', async () => {
  const jo = await newMember(vault);
  const files = [];
  for (const name of ['held.txt', 'one.txt', 'three.txt', 'two.txt']) files.push(await jo.add(jo.home, name));
  await admin.hold(files[0].file).expect(204);
  const page = await signedIn(vault, jo);
  const dialog = page.getByRole('dialog');

  page.expectErrors(/409/);
  await page.getByLabel('Select all').click();
  await button(page, 'Move to the trash').click();
  await sees(dialog, '1 item could not be moved to the trash');
  expect(await dialog.getByRole('alert').textContent()).toMatch(/^held\.txt.*hold/);
  await inspect(page, 'refused');
  await button(dialog, 'Close').click();
  await expectNames(page, ['held.txt']);

  await goTo(page, 'Trash');
  await expectNames(page, ['two.txt', 'three.txt', 'one.txt']);
  await inspect(page, 'trash');
  await choose(page, 'one.txt', 'Restore');
  await expectNames(page, ['two.txt', 'three.txt']);
  await choose(page, 'two.txt', 'Erase');
  await button(dialog, 'Erase for good').click();
  await expectNames(page, ['three.txt']);
  await button(page, 'Empty the trash').click();
  await button(dialog, 'Erase for good').click();
  await sees(page, 'The trash is empty');
  expect(await jo.names(jo.home)).toEqual(['held.txt', 'one.txt']);
  expect(await jo.trashed()).toEqual([]);
});

test('the keyboard alone opens, selects, renames, previews, deletes and searches', async () => {
  const jo = await newMember(vault);
  const folder = await jo.mkdir(`${jo.home.path}/Notes`);
  for (const name of ['a.txt', 'b.txt', 'c.txt', 'd.txt']) await jo.add(folder, name, `in ${name}`);
  const page = await signedIn(vault, jo);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key, { delay: 20 });
  };
  const isOn = (name) => rowOf(page, name).and(page.locator(':focus')).waitFor();

  await isOn('Notes');
  await press('Enter');
  await isOn('a.txt');
  await press('F2');
  await page.getByRole('dialog').waitFor();
  await press('z', 'Enter');
  await expectNames(page, ['b.txt', 'c.txt', 'd.txt', 'z.txt']);
  await isOn('z.txt');

  await press('Enter');
  await sees(page, 'in a.txt');
  await press('ArrowLeft');
  await sees(page, 'in d.txt');
  await press('Escape');
  await isOn('z.txt');

  await press('ArrowRight');
  await page.getByRole('complementary').and(page.locator(':focus')).waitFor();
  await press('Escape');
  await isOn('z.txt');

  await press('Tab', 'Enter');
  await page.getByRole('menuitem', { name: 'Preview' }).and(page.locator(':focus')).waitFor();
  await press('Escape', 'Home', 'Space', 'Shift+ArrowDown');
  await sees(page, '2 selected');
  await press('Delete');
  await expectNames(page, ['d.txt', 'z.txt']);
  await isOn('z.txt');

  await press('/');
  await page.getByRole('searchbox', { name: 'Search' }).and(page.locator(':focus')).waitFor();
  await page.keyboard.type('z.t');
  await expectNames(page, ['z.txt']);
});
