import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { crc32c } from '../../src/keys/providers/crc32c.js';
import { optionalPeer } from '../../src/keys/providers/optional-peer.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startAzureKeyVault } from '../support/key-services/azure-key-vault.js';
import { startGcpKms } from '../support/key-services/gcp-kms.js';
import { startTransit } from '../support/key-services/transit.js';
import { CONTEXT, failureOf, open, ringEntry, secretFile, started } from './helpers.js';

const key = randomBytes(32);

async function expectOutage(promise, cause) {
  const error = await failureOf(promise);
  expect(error.code).toBe('key_service_unavailable');
  expect(error.cause.message).toMatch(cause);
}

describe('AWS KMS', () => {
  test('takes over from the environment keys, which still unwrap while it is down', async () => {
    const kms = await started(startAwsKms);
    const local = { CRYPTGUARD_KEKS: ringEntry('k1') };
    const old = await (await open(local)).wrap(key, CONTEXT);
    kms.setMode('fail');
    const ring = await open({ ...local, ...kms.env });
    expect(ring.ids).toEqual([`aws-kms:${kms.env.CRYPTGUARD_AWS_KMS_KEY_ID}`, 'local:k1']);
    expect(await ring.unwrap(old, CONTEXT)).toEqual(key);
    await expectOutage(ring.wrap(key, CONTEXT), /KMSInternalException/);
  });

  test("sends the encryption context, the key id and the session token, signed for the ARN's region", async () => {
    const kms = await started(startAwsKms);
    const ring = await open({ ...kms.env, AWS_SESSION_TOKEN: 'session', AWS_REGION: 'us-east-2' });
    await ring.unwrap(await ring.wrap(key, CONTEXT), CONTEXT);
    const request = {
      headers: { 'x-amz-security-token': 'session' },
      body: { KeyId: kms.env.CRYPTGUARD_AWS_KMS_KEY_ID, EncryptionContext: { cryptguard: CONTEXT } },
    };
    expect(kms.requests).toMatchObject([request, request]);
  });

  test('follows a re-pointed alias back only to a configured key', async () => {
    const kms = await started(startAwsKms);
    const openWith = (keyIds) => open({ ...kms.env, CRYPTGUARD_AWS_KMS_KEY_ID: keyIds });
    const [before, after] = [kms.createKey(), kms.createKey()];
    kms.setAlias('alias/vault', before);
    const ring = await openWith('alias/vault');
    const wrapped = await ring.wrap(key, CONTEXT);

    kms.setAlias('alias/vault', after);
    await expectOutage(ring.unwrap(wrapped, CONTEXT), /alias was re-pointed/);
    expect(await (await openWith(`${after},alias/vault,${before}`)).unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('a closed port is an outage', async () => {
    const kms = await started(startAwsKms);
    const ring = await open(kms.env);
    await kms.close();
    await expectOutage(ring.wrap(key, CONTEXT), /ECONNREFUSED/);
  });
});

describe('Transit', () => {
  test('reaches a nested mount in a namespace', async () => {
    const transit = await started(startTransit);
    const path = transit.createKey('teams/legal');
    const ring = await open({ ...transit.env, CRYPTGUARD_TRANSIT_KEYS: path, CRYPTGUARD_TRANSIT_NAMESPACE: 'admin' });
    expect((await ring.wrap(key, CONTEXT)).masterKeyId).toBe(`transit:${path}`);
    expect(transit.requests[0].headers['x-vault-namespace']).toBe('admin');
  });

  test('a key version that the server lacks or has retired is no tampering', async () => {
    const transit = await started(startTransit);
    const versions = transit.versionsOf(transit.env.CRYPTGUARD_TRANSIT_KEYS);
    const ring = await open(transit.env);
    const first = await ring.wrap(key, CONTEXT);
    versions.push(randomBytes(32));
    const second = await ring.wrap(key, CONTEXT);
    expect(await ring.unwrap(first, CONTEXT)).toEqual(key);

    transit.state.minDecryptionVersion = 2;
    await expectOutage(ring.unwrap(first, CONTEXT), /too old/);
    versions.pop();
    await expectOutage(ring.unwrap(second, CONTEXT), /too new/);
  });

  test('refuses a server that would not bind the context', async () => {
    const transit = await started(startTransit);
    transit.state.knowsAssociatedData = false;
    await expectOutage((await open(transit.env)).wrap(key, CONTEXT), /ignores associated_data/);
  });

  test('follows no redirect', async () => {
    const transit = await started(startTransit);
    transit.setMode('redirect');
    await expectOutage((await open(transit.env)).wrap(key, CONTEXT), /HTTP 307/);
    expect(transit.requests).toHaveLength(1);
  });

  test('picks up a renewed token, and names the setting when its file is gone', async () => {
    const transit = await started(startTransit);
    const file = secretFile(`${transit.state.token}\n`);
    const ring = await open({ ...transit.env, CRYPTGUARD_TRANSIT_TOKEN: '', CRYPTGUARD_TRANSIT_TOKEN_FILE: file });
    const wrapped = await ring.wrap(key, CONTEXT);

    transit.state.token = 'hvs.renewed';
    await expectOutage(ring.unwrap(wrapped, CONTEXT), /permission denied/);
    writeFileSync(file, transit.state.token);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
    rmSync(file);
    await expectOutage(ring.unwrap(wrapped, CONTEXT), /CRYPTGUARD_TRANSIT_TOKEN_FILE cannot be read/);
  });
});

describe('Google Cloud KMS', () => {
  test('CRC-32C gives its standard check value and those of RFC 3720', () => {
    expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
    expect(crc32c(Buffer.alloc(32))).toBe(0x8a9136aa);
    expect(crc32c(Buffer.alloc(32, 0xff))).toBe(0x62a8ab43);
  });

  test.each(['request', 'response'])('a %s damaged in transit is caught, and is no tampering', async (damage) => {
    const kms = await started(startGcpKms);
    const ring = await open(kms.env);
    const wrapped = await ring.wrap(key, CONTEXT);
    kms.state.damage = damage;
    await expectOutage(ring.wrap(key, CONTEXT), /CRC32C/);
    await expectOutage(ring.unwrap(wrapped, CONTEXT), /CRC32C/);
  });

  test('credentials that the SDK cannot use stop the start', async () => {
    const { env } = await started(startGcpKms);
    const account = JSON.parse(readFileSync(env.GOOGLE_APPLICATION_CREDENTIALS));
    const foreign = secretFile(JSON.stringify({ ...account, universe_domain: 'elsewhere.invalid' }));
    await expect(open({ ...env, GOOGLE_APPLICATION_CREDENTIALS: foreign })).rejects.toThrow(/^GOOGLE_APPLICATION_CRED/);
  });

  test('discards a wrapped key whose checksums the service never saw', async () => {
    const kms = await started(startGcpKms);
    kms.state.damage = 'checksums';
    await expectOutage((await open(kms.env)).wrap(key, CONTEXT), /CRC32C/);
  });
});

describe('Azure Key Vault', () => {
  test('a slow first challenge loses no request', async () => {
    const azure = await started(startAzureKeyVault);
    azure.state.firstChallengeDelayMs = 200;
    const ring = await open(azure.env);
    const all = await Promise.all([ring.wrap(key, CONTEXT), ring.wrap(key, CONTEXT)]);
    expect(await Promise.all(all.map((wrapped) => ring.unwrap(wrapped, CONTEXT)))).toEqual([key, key]);
  });

  test('picks up a renewed token', async () => {
    const azure = await started(startAzureKeyVault);
    const ring = await open(azure.env);
    const wrapped = await ring.wrap(key, CONTEXT);
    azure.state.token = 'renewed';
    await expectOutage(ring.unwrap(wrapped, CONTEXT), /HTTP 401/);
    writeFileSync(azure.env.CRYPTGUARD_AZURE_TOKEN_FILE, azure.state.token);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });
});

test('a missing SDK says what to install', async () => {
  const absent = 'an-sdk-that-is-not-installed';
  await expect(optionalPeer(import(absent), 'SOME_KEYS', absent)).rejects.toMatchObject({
    code: 'invalid_setting',
    message: expect.stringMatching(/^SOME_KEYS .*`npm install an-sdk-that-is-not-installed`/),
  });
});
