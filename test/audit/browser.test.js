import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { chromiumPath, launchBrowser } from '../support/browser.js';
import { atEnd, tempDir } from '../support/environment.js';
import { startVault } from '../support/vault.js';

if (!chromiumPath) console.warn('Skipping the browser tests. To run them, set CRYPTGUARD_TEST_CHROMIUM to Chromium.');

describe.skipIf(!chromiumPath)('in Chromium', () => {
  const NAME = `<img src=x onerror=document.title='run'>${'long'.repeat(60)}.txt`;
  let browser, vault, documentId;

  beforeAll(async () => {
    [browser, vault] = await Promise.all([launchBrowser(), startVault()]);
    atEnd(() => browser.close());
    documentId = (await vault.admin.upload('content', { name: NAME })).id;
    await vault.admin.download(documentId);
    await (await vault.admin.addUser('guest')).download(documentId);
  });

  async function visit(url) {
    const page = await browser.newPage({ viewport: { width: 800, height: 900 } });
    const [requests, errors] = [[], []];
    page.on('request', (request) => requests.push(request.url()));
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    await page.goto(url);
    return { page, requests, errors };
  }

  it.each([
    ['Audit report', () => ''],
    ['Chain of custody', () => `&documentId=${documentId}`],
  ])('the %s opens from a file, fetches nothing, fits the page and prints', async (title, filter) => {
    const path = join(tempDir(), 'report.html');
    await writeFile(path, await vault.admin.fetchText(`/v1/audit/report?format=html${filter()}`));
    const { page, requests, errors } = await visit(pathToFileURL(path).href);

    expect([await page.title(), requests.length, errors]).toEqual([title, 1, []]);
    const text = await page.innerText('body');
    for (const expected of [NAME, 'The audit log is intact', 'Refused', '— cryptguard/'])
      expect(text).toContain(expected);
    const heights = await page.$$eval('svg rect', (bars) => bars.map((bar) => bar.getBoundingClientRect().height));
    expect(Math.max(...heights)).toBeGreaterThan(20);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(800);
    expect((await page.pdf()).toString('latin1')).toMatch(/\/Type \/Page\b/);
  });

  it('the API reference loads from the vault alone', async () => {
    const { page, requests, errors } = await visit(`${vault.url}/docs`);
    await page.getByText('Download a document', { exact: true }).waitFor();
    expect(requests.filter((url) => !url.startsWith(vault.url) && !url.startsWith('data:'))).toEqual([]);
    expect(errors).toEqual([]);
  });
});
