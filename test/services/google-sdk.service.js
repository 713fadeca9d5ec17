import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { tempDir } from '../support/environment.js';

// These need Node 22, so they are no devDependencies: `npm ci` has to work on Node 20 without warnings.
const SDKS = [
  { name: '@google-cloud/kms', version: '6.4.0', tests: 'gcp-kms|Google' },
  { name: '@azure/keyvault-keys', version: '4.11.0', tests: 'azure|Azure' },
];
const SUITES = ['contract', 'services', 'cloud'].map((name) => `test/keys/${name}.test.js`);
const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const REDIRECT = new URL('support/redirect-import.js', import.meta.url);
const TIMEOUT_MS = 300_000;

const run = promisify(execFile);

function node22() {
  const path = process.env.CRYPTGUARD_TEST_NODE22;
  if (!path) throw new Error('Set CRYPTGUARD_TEST_NODE22 to the path of Node 22.15 or later, or run .ci/run.');
  return path;
}

async function install(name, version) {
  const folder = join(homedir(), '.cache', 'cryptguard-sdks', `${name.replace(/\W/g, '')}-${version}`);
  mkdirSync(folder, { recursive: true });
  const flags = ['--save-exact', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  await run('npm', ['install', '--prefix', folder, ...flags, `${name}@${version}`]);
  return folder;
}

it.each(SDKS)('the key tests pass with $name $version on Node 22', { timeout: TIMEOUT_MS }, async (sdk) => {
  const node = node22();
  const folder = await install(sdk.name, sdk.version);
  const [report, loaded] = ['report.json', 'loaded.txt'].map((file) => join(tempDir(), file));
  const env = {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    NODE_OPTIONS: `--import=${REDIRECT}`,
    REDIRECT_IMPORT: JSON.stringify({ name: sdk.name, folder, log: loaded }),
    METADATA_SERVER_DETECTION: 'none',
  };
  const args = ['run', ...SUITES, '-t', sdk.tests, '--reporter=json', '--reporter=dot', `--outputFile.json=${report}`];
  await run(node, ['node_modules/vitest/vitest.mjs', ...args], { cwd: ROOT, env }).catch((error) => {
    throw new Error(`${error.stdout}${error.stderr}`);
  });

  expect(JSON.parse(readFileSync(report, 'utf8')).numPassedTests).toBeGreaterThan(25);
  expect(readFileSync(loaded, 'utf8')).toContain(join(folder, 'node_modules', sdk.name));
});
