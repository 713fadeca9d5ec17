import { randomBytes } from 'node:crypto';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../support/proxy.js';
import { startVault } from '../support/vault.js';
import { button, choose, expectNames, newMember, saved, sees, uploadThrough } from './files.js';
import { fillSignIn, inspect, signedIn } from './support.js';

const MIB = 2 ** 20;
const LOST = /ERR_(EMPTY_RESPONSE|CONNECTION_\w+)/;

let vault;
let disk;
beforeAll(async () => {
  vault = await startVault();
  disk = await mkdtemp(join(tmpdir(), 'cryptguard-console-'));
});
afterAll(() => rm(disk, { recursive: true }));

async function onDisk(name, content) {
  const path = join(disk, name);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content);
  return path;
}

/** Drags real files from the disk onto the page, as the operating system would. */
async function dragIn(page, files, whileOver = async () => {}) {
  const session = await page.context().newCDPSession(page);
  const drag = (type) =>
    session.send('Input.dispatchDragEvent', {
      type,
      x: 700,
      y: 500,
      data: { items: [], files, dragOperationsMask: 1 },
    });
  await drag('dragEnter');
  await drag('dragOver');
  await whileOver();
  await drag('drop');
}

/** The console through a proxy whose line goes dead once an upload has got to `deadFrom` bytes. */
async function onWeakLine(person, deadFrom) {
  const proxy = await startProxy(vault.url);
  onTestFinished(proxy.close);
  const line = { deadFrom, isDead: false, offsets: [] };
  proxy.intercept = (request, response, forward) => {
    const offset = Number(request.headers['upload-offset']);
    line.isDead ||= offset >= line.deadFrom;
    if (line.isDead) return response.destroy();
    if (request.method === 'PATCH') line.offsets.push(offset / MIB);
    forward();
  };
  const page = await signedIn({ url: proxy.endpoint }, person);
  page.expectErrors(LOST);
  return { page, line, mend: () => Object.assign(line, { isDead: false, deadFrom: Number.POSITIVE_INFINITY }) };
}

async function contentAt(member, path) {
  const { body: file } = await member.lookUp(`${member.home.path}/${path}`).expect(200);
  return (await member.download(file.documentId).expect(200)).body;
}

test('files and whole folders are dragged in, and a taken name gets a version', async () => {
  const jo = await newMember(vault);
  await onDisk('Case/Letters/Résumé 名.txt', 'deep');
  await onDisk('Case/empty.txt', '');
  await mkdir(join(disk, 'Case/Nothing yet'));
  await mkdir(join(disk, 'Case/Many'));
  // More than a browser gives of a folder at once.
  for (let n = 0; n < 105; n++) await onDisk(`Case/Many/${n}.txt`, `${n}`);
  const loose = await onDisk('loose.txt', 'first');
  const page = await signedIn(vault, jo);
  await sees(page, 'This folder is empty');

  await dragIn(page, [join(disk, 'Case'), loose], () => sees(page, 'Drop to upload to My files'));
  await page.getByText('108 files uploaded', { exact: true }).waitFor({ timeout: 60_000 });
  await expectNames(page, ['Case', 'loose.txt']);
  await inspect(page, 'uploaded');
  const folderAt = async (path) => (await jo.lookUp(`${jo.home.path}/${path}`)).body;
  expect(await jo.names(await folderAt('Case'))).toEqual(['empty.txt', 'Letters', 'Many', 'Nothing yet']);
  expect(await jo.names(await folderAt('Case/Many'))).toHaveLength(105);
  expect(String(await contentAt(jo, 'Case/Letters/Résumé 名.txt'))).toBe('deep');

  await button(page, 'Close the uploads').click();
  page.expectErrors(/409 .*\/v1\/folders$/);
  await onDisk('again/Case/empty.txt', 'no longer');
  await uploadThrough(page, 'Upload a folder', join(disk, 'again/Case'));
  await sees(page, 'Saved as version 2');
  expect(String(await contentAt(jo, 'Case/empty.txt'))).toBe('no longer');
});

test('an upload shows its progress, waits out a lost connection, and sends no byte twice', async () => {
  const jo = await newMember(vault);
  const content = randomBytes(5 * MIB);
  const { page, line, mend } = await onWeakLine(jo, 2 * MIB);

  await uploadThrough(page, 'Upload', await onDisk('scan.bin', content));
  await sees(page, 'Paused at 2.1 MB of 5.2 MB');
  expect(await page.getByRole('progressbar').evaluate(({ position }) => position)).toBe(0.4);
  await inspect(page, 'upload-paused');
  // Long enough for the client's own tries to run out.
  await page.waitForTimeout(4000);
  mend();
  await sees(page, '1 file uploaded');
  expect(line.offsets).toEqual([0, 1, 2, 3, 4]);
  expect((await contentAt(jo, 'scan.bin')).equals(content)).toBe(true);
});

test('an upload goes on after its page was closed, and one that is cancelled frees its room', async () => {
  const jo = await newMember(vault);
  const content = randomBytes(4 * MIB);
  const files = [await onDisk('Secret plan.bin', content), await onDisk('other.bin', content)];
  const { page, line, mend } = await onWeakLine(jo, 2 * MIB);
  page.on('dialog', (warning) => warning.accept());
  await uploadThrough(page, 'Upload', files[0]);
  await sees(page, 'Paused at');
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain('Secret');

  const address = page.url();
  await page.goto('about:blank');
  mend();
  await page.goto(address);
  await sees(page, 'Stopped at 2.1 MB of 4.2 MB');
  await uploadThrough(page, 'Upload', files[0]);
  await sees(page, '1 file uploaded');
  expect(line.offsets).toEqual([0, 1, 2, 3]);
  expect((await contentAt(jo, 'Secret plan.bin')).equals(content)).toBe(true);

  await page.route('**/v1/uploads/*', (route) => (route.request().method() === 'PATCH' ? undefined : route.fallback()));
  const patch = page.waitForRequest((request) => request.method() === 'PATCH');
  await uploadThrough(page, 'Upload', files[1]);
  await patch;
  const unfinished = async () => (await jo.get('/v1/uploads')).body.items.length;
  expect(await unfinished()).toBe(1);
  await button(page, 'Cancel other.bin').click();
  await expect.poll(unfinished).toBe(0);
});

test('an upload outlasts the end of its session', async () => {
  const jo = await newMember(vault);
  const content = randomBytes(3 * MIB);
  const { page, line, mend } = await onWeakLine(jo, MIB);
  page.expectErrors(/401/);
  await uploadThrough(page, 'Upload', await onDisk('long.bin', content));
  await sees(page, 'Paused at');
  await page.context().clearCookies();
  mend();
  await fillSignIn(page, jo);
  await sees(page, '1 file uploaded');
  expect(line.offsets).toEqual([0, 1, 2]);
  expect((await contentAt(jo, 'long.bin')).equals(content)).toBe(true);
});

test('a refused upload says why, and can be tried again', async () => {
  const jo = await newMember(vault, { quotaBytes: 5 });
  const page = await signedIn(vault, jo);
  page.expectErrors(/status of (413|507|403)/);
  await uploadThrough(page, 'Upload', await onDisk('large.txt', 'more than five bytes'));
  await sees(page, 'ask an admin for more room');
  await inspect(page, 'upload-refused');
  await vault.admin.patch(`/v1/users/${jo.id}`).send({ quotaBytes: 100 }).expect(200);
  await button(page, 'Try large.txt again').click();
  await expectNames(page, ['large.txt']);
});

test('a guest sends a file and gets its receipt, also on a page without Web Crypto', async () => {
  const guest = await vault.admin.addUser('guest');
  const page = await signedIn(vault, guest);
  // As on a page that came over plain http.
  await page.evaluate(() => delete Crypto.prototype.subtle);
  await uploadThrough(page, 'Choose files', await onDisk('offer.txt', 'an offer'));
  await button(page, 'Close the uploads').click();
  const receipt = await page.getByLabel('offer.txt', { exact: true }).and(page.locator('input')).inputValue();
  expect((await vault.admin.get('/v1/documents?name=offer.txt')).body.items).toMatchObject([{ receipt }]);
  await inspect(page, 'send');
});

test('the next person to sign in sees nothing of the uploads before', async () => {
  const [jo, sam] = [await newMember(vault), await newMember(vault)];
  const page = await signedIn(vault, jo);
  await uploadThrough(page, 'Upload', await onDisk('private.txt', 'private'));
  await expectNames(page, ['private.txt']);
  page.expectErrors(/401/);
  await vault.admin.patch(`/v1/users/${jo.id}`).send({ disabled: true }).expect(200);
  await choose(page, 'private.txt', 'Download');
  await fillSignIn(page, sam);
  await sees(page, 'This folder is empty');
  expect(await page.content()).not.toContain('private.txt');
});

test('the browser itself saves a download, and saves nothing of a damaged file', async () => {
  const jo = await newMember(vault);
  const content = randomBytes(3 * MIB);
  const { id, fileId } = await jo.add(jo.home, 'Größe 名.bin', content);
  const page = await signedIn(vault, jo);
  const fetched = [];
  page.on('request', (request) => request.resourceType() === 'fetch' && fetched.push(request.url()));

  const { name, url, bytes } = await saved(page, () => choose(page, 'Größe 名.bin', 'Download'));
  expect([name, url]).toEqual(['Größe 名.bin', `${vault.url}/v1/files/${fileId}/content`]);
  expect(bytes.equals(content)).toBe(true);
  expect(fetched.filter((address) => address.endsWith('/content'))).toEqual([]);

  const blob = await readFile(vault.blobPath(id));
  blob[2 * MIB] ^= 1;
  await writeFile(vault.blobPath(id), blob);
  const [download] = await Promise.all([page.waitForEvent('download'), choose(page, 'Größe 名.bin', 'Download')]);
  expect(await download.failure()).not.toBeNull();
});
