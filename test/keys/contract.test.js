import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startAzureKeyVault } from '../support/key-services/azure-key-vault.js';
import { startGcpKms } from '../support/key-services/gcp-kms.js';
import { startTransit } from '../support/key-services/transit.js';
import { CONTEXT, failureOf, OTHER_CONTEXT, open, ringEntry, rsaPem, secretFile, started } from './helpers.js';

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

const TAMPERED = { code: 'integrity_failure' };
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

  test('unwraps after a restart what it wrapped', async () => {
    const ring = await openWithWrappedKey();
    expect(wrapped.masterKeyId).toBe(ring.activeId);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('hides the key, and never wraps it the same way twice', async () => {
    const ring = await openWithWrappedKey();
    expect((await ring.wrap(key, CONTEXT)).bytes).not.toEqual(wrapped.bytes);
    expect(wrapped.bytes.includes(key) || wrapped.bytes.includes(key.toString('base64').slice(0, 40))).toBe(false);
  });

  test('keeps concurrent calls apart, from the very first', async () => {
    const ring = await open(service.env);
    const keys = Array.from({ length: 20 }, () => randomBytes(32));
    const all = await Promise.all(keys.map((each, index) => ring.wrap(each, `context ${index}`)));
    expect(await Promise.all(all.map((each, index) => ring.unwrap(each, `context ${index}`)))).toEqual(keys);
  });

  test("refuses another document's wrapped key", async () => {
    const ring = await openWithWrappedKey();
    await expect(ring.unwrap(wrapped, OTHER_CONTEXT)).rejects.toMatchObject(TAMPERED);
  });

  test('reports changed, cut, extended and made-up bytes as tampering', async () => {
    const ring = await openWithWrappedKey();
    const { bytes, masterKeyId } = wrapped;
    const flipped = (at) => Buffer.from(bytes.map((byte, index) => byte ^ (index === at)));
    const damaged = [
      ...[0, bytes.length >> 1, bytes.length - 5].map(flipped),
      ...[0, 1, bytes.length - 1].map((length) => bytes.subarray(0, length)),
      Buffer.concat([bytes, Buffer.of(0)]),
      Buffer.alloc(100_000, 'A'),
      ...fc.sample(fc.uint8Array({ maxLength: 600, size: 'max' }), { seed: 1, numRuns: 20 }).map((a) => Buffer.from(a)),
    ];
    for (const each of damaged) {
      await expect(ring.unwrap({ masterKeyId, bytes: each }, CONTEXT)).rejects.toMatchObject(TAMPERED);
    }
  });

  test('never yields a key of another length', async () => {
    const ring = await open(service.env);
    await expect(ring.unwrap(await ring.wrap(randomBytes(16), CONTEXT), CONTEXT)).rejects.toMatchObject(TAMPERED);
  });

  test('wraps with the first key of a list, while a retired one still unwraps', async () => {
    const fresh = service.createKey();
    const both = await openWithWrappedKey({ [variable]: `${fresh}, ${service.env[variable]}` });
    const rewrapped = await both.wrap(await both.unwrap(wrapped, CONTEXT), CONTEXT);
    expect(both.ids).toEqual([rewrapped.masterKeyId, wrapped.masterKeyId]);

    const freshOnly = await open({ ...service.env, [variable]: fresh });
    expect(await freshOnly.unwrap(rewrapped, CONTEXT)).toEqual(key);
    await expect(freshOnly.unwrap(wrapped, CONTEXT)).rejects.toMatchObject(UNAVAILABLE);
    // Relabelling the row must not get a dropped key used again.
    await expect(freshOnly.unwrap({ ...wrapped, masterKeyId: freshOnly.activeId }, CONTEXT)).rejects.toThrow(/key/);
  });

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
