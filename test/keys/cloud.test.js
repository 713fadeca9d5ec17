import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Throttled, UnusableKeyVersion } from '../../src/keys/master-key.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startAzureKeyVault } from '../support/key-services/azure-key-vault.js';
import { startGcpKms } from '../support/key-services/gcp-kms.js';
import { CONTEXT, failureOf, open, secretFile, started } from './helpers.js';

const key = randomBytes(32);
const HOUR_MS = 3_600_000;

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

async function withWrappedKey(start) {
  const service = await started(start);
  const ring = await open(service.env);
  return { service, ring, wrapped: await ring.wrap(key, CONTEXT) };
}

async function expectUnusable(unwrapping, cause) {
  const error = await failureOf(unwrapping);
  expect(error.code).toBe('key_service_unavailable');
  expect(error.cause.message).toMatch(cause);
  expect(error.constructor).toBe(UnusableKeyVersion);
}

describe.each([
  { name: 'aws-kms', start: startAwsKms },
  { name: 'gcp-kms', start: startGcpKms },
  { name: 'azure', start: startAzureKeyVault },
])('$name', ({ start }) => {
  test('reports a spent quota as throttling, and works again once there is room', async () => {
    const { service, ring, wrapped } = await withWrappedKey(start);
    service.setQuota(1, HOUR_MS);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
    expect((await failureOf(ring.unwrap(wrapped, CONTEXT))).constructor).toBe(Throttled);
    expect((await failureOf(ring.wrap(key, CONTEXT))).constructor).toBe(Throttled);
    service.setQuota(1, HOUR_MS);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('recovers when its very first call is throttled', async () => {
    const { service, wrapped } = await withWrappedKey(start);
    const ring = await open(service.env);
    service.setMode('throttle', 1);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test.each(['deny', 'fail'])('does not blame one wrapped key for %s', async (mode) => {
    const { service, ring, wrapped } = await withWrappedKey(start);
    service.setMode(mode);
    const error = await failureOf(ring.unwrap(wrapped, CONTEXT));
    expect(error.code).toBe('key_service_unavailable');
    expect([Throttled, UnusableKeyVersion]).not.toContain(error.constructor);
  });

  test('sends no data key after a redirect', async () => {
    const { service, ring } = await withWrappedKey(start);
    service.setMode('redirect');
    await expect(ring.wrap(key, CONTEXT)).rejects.toMatchObject({ code: 'key_service_unavailable' });
    expect(service.requests.map(({ path }) => path)).not.toContain('/elsewhere');
  });
});

describe('aws-kms', () => {
  const openWith = (kms, ...keyIds) => open({ ...kms.env, CRYPTGUARD_AWS_KMS_KEY_ID: keyIds.join() });

  test.each([
    ['Disabled', /DisabledException/],
    ['PendingDeletion', /KMSInvalidStateException/],
    ['Deleted', /AccessDeniedException/],
  ])('a key in the state %s is unusable', async (state, cause) => {
    const { service, ring, wrapped } = await withWrappedKey(startAwsKms);
    service.setKeyState(service.env.CRYPTGUARD_AWS_KMS_KEY_ID, state);
    await expectUnusable(ring.unwrap(wrapped, CONTEXT), cause);
  });

  test("finds an alias's earlier target behind a key of another Region", async () => {
    const kms = await started(startAwsKms);
    const before = kms.createKey();
    kms.setAlias('alias/vault', before);
    const ring = await openWith(kms, 'alias/vault');
    const wrapped = await ring.wrap(key, CONTEXT);
    kms.setAlias('alias/vault', kms.createKey());
    await expectUnusable(ring.unwrap(wrapped, CONTEXT), /alias was re-pointed/);

    const abroad = kms.replicate(kms.createKey({ multiRegion: true }), 'us-east-2');
    expect(await (await openWith(kms, abroad, 'alias/vault', before)).unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('a replica unwraps in its own Region what the primary wrapped, and no other key does', async () => {
    const kms = await started(startAwsKms);
    const primary = kms.createKey({ multiRegion: true });
    const replica = kms.replicate(primary, 'us-east-2');
    const wrapped = await (await openWith(kms, primary)).wrap(key, CONTEXT);
    kms.setKeyState(primary, 'Disabled');
    expect(await (await openWith(kms, replica)).unwrap(wrapped, CONTEXT)).toEqual(key);
    expect(kms.requests.at(-1).body.KeyId).toBe(replica);

    const others = [
      kms.createKey({ multiRegion: true }),
      replica.replace(':111122223333:', ':444455556666:'),
      replica.replace('arn:aws:', 'arn:aws-cn:'),
    ];
    await expect((await openWith(kms, ...others)).unwrap(wrapped, CONTEXT)).rejects.toThrow(/not configured/);
  });

  test("reads a profile's file again once its session has expired", async () => {
    const kms = await started(startAwsKms);
    const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, ...env } = kms.env;
    const profile = (session) =>
      `[vault]\naws_access_key_id=${AWS_ACCESS_KEY_ID}\naws_secret_access_key=${AWS_SECRET_ACCESS_KEY}\n` +
      `aws_session_token=${session}\n`;
    const file = secretFile(profile('first'));
    vi.stubEnv('AWS_PROFILE', 'vault');
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', file);
    vi.stubEnv('AWS_CONFIG_FILE', secretFile(''));
    vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
    const ring = await open(env);
    const wrapped = await ring.wrap(key, CONTEXT);

    kms.state.expiredSessionToken = 'first';
    expect((await failureOf(ring.unwrap(wrapped, CONTEXT))).cause.message).toMatch(/ExpiredTokenException/);
    writeFileSync(file, profile('second'));
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('loses no call to a wrong clock', async () => {
    const { service, ring, wrapped } = await withWrappedKey(startAwsKms);
    service.state.clockOffsetMs = HOUR_MS;
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });
});

describe('gcp-kms', () => {
  test.each(['DISABLED', 'DESTROY_SCHEDULED', 'DESTROYED'])('a version that is %s spoils no other', async (state) => {
    const { service, ring, wrapped } = await withWrappedKey(startGcpKms);
    const second = service.addVersion(service.env.CRYPTGUARD_GCP_KMS_KEYS);
    const underSecond = await ring.wrap(key, CONTEXT);
    second.state = state;
    await expectUnusable(ring.unwrap(underSecond, CONTEXT), /FAILED_PRECONDITION/);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('a deleted key is unusable, and a project without billing is an outage', async () => {
    const { service, ring, wrapped } = await withWrappedKey(startGcpKms);
    service.setMode('unbilled', 1);
    const error = await failureOf(ring.unwrap(wrapped, CONTEXT));
    expect(error.cause.message).toMatch(/HTTP 400 \(FAILED_PRECONDITION\)/);
    service.deleteKey(service.env.CRYPTGUARD_GCP_KMS_KEYS);
    await expectUnusable(ring.unwrap(wrapped, CONTEXT), /NOT_FOUND/);
  });

  test('signs a new token once the first has expired', async () => {
    const { service, ring, wrapped } = await withWrappedKey(startGcpKms);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * HOUR_MS });
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
    expect(new Set(service.requests.map(({ headers }) => headers.authorization)).size).toBe(2);
  });
});

describe('azure', () => {
  test.each([
    ['disableKey', /KeyDisabled/],
    ['deleteKey', /KeyNotFound/],
  ])('after %s, a version is unusable', async (change, cause) => {
    const { service, ring, wrapped } = await withWrappedKey(startAzureKeyVault);
    service[change](service.env.CRYPTGUARD_AZURE_KEY_IDS);
    await expectUnusable(ring.unwrap(wrapped, CONTEXT), cause);
  });

  test('passes Retry-After on, and does not ask again before then', async () => {
    const { service, ring, wrapped } = await withWrappedKey(startAzureKeyVault);
    const quota = service.setQuota(0, 42_000);
    await expect(ring.unwrap(wrapped, CONTEXT)).rejects.toMatchObject({ retryAfterSeconds: 42 });
    expect(quota.refused).toBe(1);
  });
});
