import { hash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { offline } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { ADMIN, tempDir, vaultEnv } from '../support/environment.js';
import { startVault } from '../support/vault.js';
import { button, choose, goTo, names, saved } from './files.js';
import { newPage, signedIn } from './support.js';

const FIXTURE = 'test/fixtures/vault-1';
const [facts, secrets] = ['facts', 'TEST-KEYS'].map((name) => JSON.parse(readFileSync(`${FIXTURE}/${name}.json`)));

test('a vault of the release opens in the console, and its link has a page', async () => {
  const backup = tempDir();
  cpSync(`${FIXTURE}/backup`, backup, { recursive: true });
  const env = await vaultEnv({ ...secrets.keys, CRYPTGUARD_ADMIN_PASSWORD: secrets.password });
  expect(await cli(['restore', backup], { env })).toMatchObject({ code: 0 });
  const vault = await startVault(env);
  const [{ details, sha256 }] = facts.documents;

  const page = await signedIn(vault, { email: ADMIN.email, password: secrets.password });
  await goTo(page, 'Unfiled');
  await expect
    .poll(() => names(page))
    .toEqual(expect.arrayContaining(facts.documents.map(({ details }) => details.name)));

  const copy = await saved(page, () => choose(page, details.name, 'Download'));
  expect([copy.name, hash('sha256', copy.bytes)]).toEqual([details.name, sha256]);

  await choose(page, details.name, 'Details');
  const proof = String((await saved(page, () => button(page, 'Download the proof').click())).bytes);
  const key = await vault.nobody.fetchText('/.well-known/jwks.json');
  expect(proof).toContain(details.receipt);
  expect(await offline('check proof --key key', { proof, key })).toMatchObject({ code: 0 });

  const outsider = await newPage();
  await outsider.goto(`${vault.url}${secrets.link}/page`);
  await outsider.getByLabel('Password').fill(secrets.password);
  const linked = await saved(outsider, () => button(outsider, 'Download').click());
  expect(hash('sha256', linked.bytes)).toBe(sha256);
});
