import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startAzureKeyVault } from '../support/key-services/azure-key-vault.js';
import { startGcpKms } from '../support/key-services/gcp-kms.js';
import { startTransit } from '../support/key-services/transit.js';
import { keyProviderContract } from './contract.js';
import { CONTEXT, failureOf, open, ringEntry, rsaPem, secretFile, started } from './helpers.js';

const inProcess = (variable, createKey) => ({
  variable,
  start: async () => ({ env: { [variable]: createKey() }, createKey, close() {} }),
});

const PROVIDERS = [
  { name: 'env', ...inProcess('CRYPTGUARD_KEKS', ringEntry) },
  { name: 'file', ...inProcess('CRYPTGUARD_KEK_FILES', () => secretFile(ringEntry())) },
  { name: 'rsa', ...inProcess('CRYPTGUARD_RSA_KEY_FILES', () => secretFile(rsaPem())) },
  { name: 'aws-kms', variable: 'CRYPTGUARD_AWS_KMS_KEY_ID', start: startAwsKms, remote: true },
  { name: 'transit', variable: 'CRYPTGUARD_TRANSIT_KEYS', start: startTransit, remote: true },
  { name: 'gcp-kms', variable: 'CRYPTGUARD_GCP_KMS_KEYS', start: startGcpKms, remote: true },
  { name: 'azure', variable: 'CRYPTGUARD_AZURE_KEY_IDS', start: startAzureKeyVault, remote: true },
];

const UNAVAILABLE = { code: 'key_service_unavailable', status: 503 };
const key = randomBytes(32);

describe.each(PROVIDERS)('$name', ({ variable, start, remote }) => {
  let service;
  let wrapped;

  beforeAll(async () => {
    service = await start();
  });
  afterAll(() => service.close());

  async function openWithWrappedKey(env) {
    wrapped = await (await open(service.env)).wrap(key, CONTEXT);
    return open({ ...service.env, ...env });
  }

  keyProviderContract(variable, () => service);

  if (!remote) return;
  afterEach(() => service.setMode('ok'));

  test.each([
    ['fail', /HTTP 50[03] \(/],
    ['throttle', /HTTP 429|throttled/],
    ['deny', /HTTP 40[03] \((AccessDenied|permission.denied|Forbidden)/i],
    ['disabled', /DisabledException|key not found|FAILED_PRECONDITION|Forbidden/],
    ['reset', /ECONNRESET|UND_ERR_SOCKET/],
    ['proxy', /HTTP 502/],
    ['empty', /held no key|CRC32C/],
  ])('%s is an outage that names its cause, leaks nothing, and passes', async (mode, cause) => {
    const ring = await openWithWrappedKey();
    service.setMode(mode);
    for (const error of [await failureOf(ring.wrap(key, CONTEXT)), await failureOf(ring.unwrap(wrapped, CONTEXT))]) {
      expect(error).toMatchObject(UNAVAILABLE);
      expect(error.cause.message).toMatch(cause);
      const everything = inspect(error, { depth: null, showHidden: true });
      for (const encoding of ['hex', 'base64', 'base64url']) expect(everything).not.toContain(key.toString(encoding));
      expect(everything).not.toMatch(/test-token|test-azure-token|test-secret-key|Bearer/);
    }
    service.setMode('ok');
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('gives up on a stalled service, and hangs up', async () => {
    const ring = await openWithWrappedKey({ CRYPTGUARD_KEY_SERVICE_TIMEOUT_MS: '300' });
    service.setMode('stall');
    const errors = await Promise.all([ring.wrap(key, CONTEXT), ring.unwrap(wrapped, CONTEXT)].map(failureOf));
    for (const error of errors) {
      expect(error).toMatchObject(UNAVAILABLE);
      expect(error.cause.message).toContain('no answer within 300 ms');
    }
    await expect.poll(service.stalledConnections, { timeout: 10_000 }).toBe(0);
  });

  test.each(['fail', 'throttle', 'reset'])('rides out a brief %s', async (mode) => {
    const ring = await openWithWrappedKey();
    service.setMode(mode, 2);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test.each([
    ['fail', 3],
    ['deny', 1],
  ])('on %s, stops after attempt %i', async (mode, attempts) => {
    const ring = await openWithWrappedKey();
    service.setMode(mode);
    service.requests.length = 0;
    await expect(ring.unwrap(wrapped, CONTEXT)).rejects.toMatchObject(UNAVAILABLE);
    expect(service.requests).toHaveLength(attempts);
  });
});

test('a key can be rewrapped through every provider, all live at once', async () => {
  const services = await Promise.all(PROVIDERS.map(({ start }) => started(start)));
  const env = Object.assign({}, ...services.map((service) => service.env));
  const used = new Set();
  let wrapped = await (await open({ ...env, CRYPTGUARD_KEY_PROVIDER: 'azure' })).wrap(key, CONTEXT);
  for (const { name } of PROVIDERS) {
    const ring = await open({ ...env, CRYPTGUARD_KEY_PROVIDER: name });
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
    wrapped = await ring.wrap(key, CONTEXT);
    used.add(wrapped.masterKeyId);
  }
  expect(used.size).toBe(PROVIDERS.length);
});
