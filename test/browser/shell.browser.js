import { beforeAll, expect, test } from 'vitest';
import { startVault } from '../support/vault.js';
import { inspect, newPage } from './support.js';

let vault;
beforeAll(async () => {
  vault = await startVault();
});

test("the vault's address leads to the sign-in form", async () => {
  const page = await newPage();
  await page.goto(vault.url);
  await page.getByRole('button', { name: 'Sign in', exact: true }).waitFor();
  expect(page.url()).toBe(`${vault.url}/console/`);
  await inspect(page, 'sign-in');
});
