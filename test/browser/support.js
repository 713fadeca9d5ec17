import { mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished } from 'vitest';
import { PASSWORD } from '../support/api.js';
import { launchBrowser } from '../support/browser.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const DESK = { width: 1280, height: 800 };
const PHONE = { width: 375, height: 740 };
const SCREENSHOTS = process.env.CRYPTGUARD_TEST_SCREENSHOTS;

let launched;
afterAll(async () => (await launched)?.close());

/**
 * A page in a browser profile of its own. The test fails if the page logs an error, throws, or breaks its CSP.
 * Chromium logs every refused request as an error, so a test names those that it provokes: `page.expectErrors(/409/)`.
 */
export async function newPage(options = {}) {
  launched ??= launchBrowser();
  const context = await (await launched).newContext({ viewport: DESK, locale: 'en-GB', timezoneId: 'UTC', ...options });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const problems = [];
  // The console learns that nobody is signed in by asking.
  const expected = [/status of 401 .*\/v1\/me$/];

  context.on('console', (message) => {
    if (message.type() === 'error') problems.push(`${message.text()} ${message.location().url}`);
  });
  context.on('weberror', (failure) => problems.push(`Uncaught: ${failure.error().stack}`));
  await context.addInitScript(() => {
    addEventListener('securitypolicyviolation', (event) => {
      console.error(`CSP: ${event.violatedDirective} ${event.blockedURI}`);
    });
  });
  onTestFinished(async () => {
    await context.close();
    expect(problems.filter((problem) => !expected.some((pattern) => pattern.test(problem)))).toEqual([]);
  });
  return Object.assign(page, { expectErrors: (...patterns) => expected.push(...patterns) });
}

export async function fillSignIn(page, { email, password = PASSWORD }) {
  await page.getByLabel('Email').fill(email);
  await page.getByLabel('Password', { exact: true }).fill(password);
  await page.getByRole('button', { name: 'Sign in', exact: true }).click();
}

/** Opens the console of the vault at `url`, at an address such as `/trash`, and signs in through the form. */
export async function signedIn({ url }, person, address = '/', options = {}) {
  const page = await newPage(options);
  await page.goto(`${url}/console/#${address}`);
  await fillSignIn(page, person);
  await page.getByRole('navigation', { name: 'Main', includeHidden: true }).waitFor({ state: 'attached' });
  return page;
}

/**
 * Checks what the page now shows: light at a desk's width, and dark at a phone's. Neither may have a serious axe
 * finding, or scroll sideways. With CRYPTGUARD_TEST_SCREENSHOTS it also checks the other two, and saves all four there.
 */
export async function inspect(page, name) {
  await page.locator('.loading').first().waitFor({ state: 'detached' });
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(AXE);
  const looks = [
    ['phone', PHONE, 'dark'],
    ...(SCREENSHOTS
      ? [
          ['phone', PHONE, 'light'],
          ['desk', DESK, 'dark'],
        ]
      : []),
    ['desk', DESK, 'light'],
  ];
  for (const [device, viewport, colorScheme] of looks) {
    const label = `${name}-${device}-${colorScheme}`;
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    if (SCREENSHOTS) {
      mkdirSync(SCREENSHOTS, { recursive: true });
      await page.screenshot({ path: join(SCREENSHOTS, `${label}.png`), caret: 'initial' });
    }
    expect(await page.evaluate(seriousFindings), label).toEqual([]);
    expect(await page.evaluate(tooWide), `${label} scrolls sideways`).toEqual([]);
  }
}

async function seriousFindings() {
  const { violations } = await window.axe.run({ preload: false, resultTypes: ['violations'] });
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

function tooWide() {
  const frames = [...document.querySelectorAll('html, main, .dialog-body')];
  return frames.filter((frame) => frame.scrollWidth > frame.clientWidth + 1).map((frame) => frame.tagName);
}
