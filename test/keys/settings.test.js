import { createPublicKey, generateKeyPairSync, randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { masterKeySettings } from '../../src/config/master-keys.js';
import { ringEntry, rsaPem, secretFile } from './helpers.js';

const SECRET = randomBytes(32).toString('base64');
const PEM = rsaPem();
const pkcs8 = (type, options, extra) =>
  generateKeyPairSync(type, options).privateKey.export({ type: 'pkcs8', format: 'pem', ...extra });

// These settings are only parsed, never opened.
const ENV = { CRYPTGUARD_KEKS: `k1:${SECRET}` };
const AWS = { CRYPTGUARD_AWS_KMS_KEY_ID: 'alias/vault' };
const GCP = { CRYPTGUARD_GCP_KMS_KEYS: 'projects/p/locations/l/keyRings/r/cryptoKeys/k' };
const TRANSIT = {
  CRYPTGUARD_TRANSIT_KEYS: 'vault',
  CRYPTGUARD_TRANSIT_ADDRESS: 'https://bao.invalid/',
  CRYPTGUARD_TRANSIT_TOKEN: SECRET,
};

const providers = (env) => masterKeySettings(env).map(({ provider }) => provider);
const names = (env) => masterKeySettings(env).map(({ name }) => name);
const keyBytes = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => Buffer.from(bytes));
const encodings = fc.constantFrom('hex', 'base64', 'base64url');

function refusal(env) {
  try {
    masterKeySettings(env);
  } catch (error) {
    expect(error.code).toBe('invalid_setting');
    return error.message;
  }
  return expect.unreachable('The settings were accepted.');
}

test('nothing configured gives no keys', () => {
  expect(masterKeySettings({ CRYPTGUARD_KEKS: ' ', AWS_REGION: 'eu-west-1', AWS_ACCESS_KEY_ID: 'for-s3' })).toEqual([]);
});

describe('a key ring', () => {
  test('is read in any encoding, however it is spaced or quoted', () => {
    const entries = fc.array(fc.tuple(keyBytes, encodings), { minLength: 1, maxLength: 4 });
    const layout = [fc.constantFrom(',', ' , ', '\r\n', ',\n'), fc.constantFrom('', '"', "'")];
    const property = fc.property(entries, ...layout, (keys, separator, quote) => {
      const ring = keys.map(([key, encoding], index) => `k${index}:${key.toString(encoding)}`).join(separator);
      const parsed = masterKeySettings({ CRYPTGUARD_KEKS: `${quote}${ring}${quote}\r` });
      expect(parsed.map(({ name, key }) => [name, key.export()])).toEqual(keys.map(([key], i) => [`k${i}`, key]));
    });
    fc.assert(property, { seed: 1 });
  });

  test('never quotes a key, wherever it was pasted', () => {
    const templates = ['K', ':K', 'K:k1', 'K:K', 'k1=K', 'k1:K k2:K', 'k1:KK', 'k1:K,k1:K', 'k1:K!', 'k1:K,K'];
    const variables = ['CRYPTGUARD_KEKS', 'CRYPTGUARD_KEK_FILES', 'CRYPTGUARD_RSA_KEYS'];
    const [template, variable] = [fc.constantFrom(...templates), fc.constantFrom(...variables)];
    const property = fc.property(keyBytes, encodings, template, variable, (key, encoding, shape, name) => {
      const message = refusal({ [name]: shape.replaceAll('K', key.toString(encoding)) });
      expect(message.startsWith(name)).toBe(true);
      expect(message).not.toContain(key.toString(encoding).slice(0, 8));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test('holds no key of another length', () => {
    const lengths = fc.integer({ min: 0, max: 80 }).filter((length) => length !== 32);
    const property = fc.property(lengths, encodings, (length, encoding) => {
      expect(refusal({ CRYPTGUARD_KEKS: `k1:${Buffer.alloc(length, 0xfb).toString(encoding)}` })).toMatch(/32-byte/);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('is read from files with a BOM, CRLF and comments', () => {
    const first = secretFile(`\uFEFF# newest first, please\r\n${ringEntry('c')}\r\n\r\n${ringEntry('b')}\r\n`);
    expect(names({ CRYPTGUARD_KEK_FILES: `${first},${secretFile(ringEntry('a'))}` })).toEqual(['c', 'b', 'a']);
  });

  test('may hold the same key in the environment and in a file', () => {
    const file = secretFile(`${ringEntry('k2')}\nk1:${SECRET}`);
    expect(names({ ...ENV, CRYPTGUARD_KEK_FILES: file, CRYPTGUARD_KEY_PROVIDER: 'file' })).toEqual(['k2', 'k1']);
  });
});

test('RSA keys are read with real or escaped line ends', () => {
  for (const lineEnd of ['\n', '\r\n', '\\n', '\\r\\n']) {
    expect(providers({ CRYPTGUARD_RSA_KEYS: PEM.replaceAll('\n', lineEnd) })).toEqual(['rsa']);
  }
  expect(providers({ CRYPTGUARD_RSA_KEYS: PEM + rsaPem() })).toEqual(['rsa', 'rsa']);
});

test('printing the settings shows no key and no token', () => {
  const printed = inspect(masterKeySettings({ ...ENV, ...TRANSIT }), { depth: null });
  expect(printed).not.toContain(SECRET);
  expect(printed).not.toContain('Buffer');
});

test('a key service wraps, unless another provider is chosen', () => {
  expect(providers({ ...ENV, ...AWS })).toEqual(['aws-kms', 'local']);
  expect(providers({ ...ENV, ...AWS, CRYPTGUARD_KEY_PROVIDER: 'env' })).toEqual(['local', 'aws-kms']);
  expect(providers({ ...AWS, ...TRANSIT, CRYPTGUARD_KEY_PROVIDER: 'transit' })).toEqual(['transit', 'aws-kms']);
});

test('plain HTTP beyond loopback needs consent', () => {
  const env = { ...TRANSIT, CRYPTGUARD_TRANSIT_ADDRESS: 'http://127.0.0.1.invalid:8200/' };
  expect(refusal(env)).toMatch(/^CRYPTGUARD_TRANSIT_ADDRESS would send keys unencrypted/);
  expect(masterKeySettings({ ...env, CRYPTGUARD_KEY_SERVICE_ALLOW_HTTP: 'true' })).toMatchObject([
    { address: 'http://127.0.0.1.invalid:8200', mount: 'transit', name: 'vault' },
  ]);
});

test.each([
  ['KEKS entry 1 has no id', { CRYPTGUARD_KEKS: SECRET }],
  ['KEKS entry 2 repeats an id', { CRYPTGUARD_KEKS: `${ringEntry('a')},${ringEntry('a')}` }],
  ['KEKS holds no key', { CRYPTGUARD_KEKS: ',' }],
  ['KEK_FILES file 1 holds no key', { CRYPTGUARD_KEK_FILES: secretFile('\n') }],
  ['KEK_FILES file 1 cannot be read (ENOENT)', { CRYPTGUARD_KEK_FILES: `${secretFile('')}-absent` }],
  ['KEK_FILES reuses an id', { ...ENV, ...AWS, CRYPTGUARD_KEK_FILES: secretFile(ringEntry('k1')) }],
  ['KEY_PROVIDER must say which provider wraps new keys: aws-kms or transit', { ...ENV, ...AWS, ...TRANSIT }],
  ['KEY_PROVIDER must say which provider wraps new keys: env or rsa', { ...ENV, CRYPTGUARD_RSA_KEYS: PEM }],
  ['KEY_PROVIDER is aws-kms, which has no key', { CRYPTGUARD_KEY_PROVIDER: 'aws-kms' }],
  ['KEY_PROVIDER must be one of', { ...ENV, CRYPTGUARD_KEY_PROVIDER: 'kms' }],
  ['RSA_KEYS key 1 must be an RSA key of at least 2048', { CRYPTGUARD_RSA_KEYS: rsaPem(1024) }],
  ['RSA_KEYS key 2 must be an RSA key', { CRYPTGUARD_RSA_KEYS: PEM + pkcs8('ec', { namedCurve: 'P-256' }) }],
  ['RSA_KEYS key 1 is not a whole', { CRYPTGUARD_RSA_KEYS: PEM.slice(0, 500) }],
  ['unencrypted PEM', { CRYPTGUARD_RSA_KEYS: pkcs8('ed25519', {}, { cipher: 'aes-256-cbc', passphrase: 'p' }) }],
  ['PEM private key', { CRYPTGUARD_RSA_KEYS: createPublicKey(PEM).export({ type: 'spki', format: 'pem' }) }],
  ['RSA_KEY_FILES are both set', { CRYPTGUARD_RSA_KEYS: PEM, CRYPTGUARD_RSA_KEY_FILES: secretFile(PEM) }],
  ['but CRYPTGUARD_AWS_KMS_KEY_ID is not', { ...ENV, CRYPTGUARD_AWS_KMS_ENDPOINT: 'https://kms.invalid' }],
  ['AWS_SECRET_ACCESS_KEY go together', { ...AWS, AWS_SECRET_ACCESS_KEY: SECRET }],
  ['TIMEOUT_MS must be a whole number', { ...AWS, CRYPTGUARD_KEY_SERVICE_TIMEOUT_MS: '0' }],
  ['TRANSIT_ADDRESS must be set', { ...TRANSIT, CRYPTGUARD_TRANSIT_ADDRESS: '' }],
  ['TRANSIT_ADDRESS must not hold a user', { ...TRANSIT, CRYPTGUARD_TRANSIT_ADDRESS: 'https://a:b@bao.invalid' }],
  ['TRANSIT_KEYS entry 2 must be', { ...TRANSIT, CRYPTGUARD_TRANSIT_KEYS: 'a,../sys/b' }],
  ['TRANSIT_TOKEN_FILE must be set', { ...TRANSIT, CRYPTGUARD_TRANSIT_TOKEN: '' }],
  ['and not both', { ...TRANSIT, CRYPTGUARD_TRANSIT_TOKEN_FILE: secretFile('token') }],
  ['TRANSIT_TOKEN_FILE is empty', { ...TRANSIT, CRYPTGUARD_TRANSIT_TOKEN_FILE: secretFile('\n') }],
  ['without a version', { CRYPTGUARD_GCP_KMS_KEYS: `${GCP.CRYPTGUARD_GCP_KMS_KEYS}/cryptoKeyVersions/1` }],
  ['a JSON credentials file', { ...GCP, GOOGLE_APPLICATION_CREDENTIALS: secretFile(SECRET) }],
  ['which hold data keys', { ...GCP, GOOGLE_SDK_NODE_LOGGING: '*' }],
  ['with the version', { CRYPTGUARD_AZURE_KEY_IDS: 'https://vault.invalid/keys/name' }],
  ['AZURE_KEY_IDS would send keys', { CRYPTGUARD_AZURE_KEY_IDS: `http://vault.invalid/keys/name/${'0'.repeat(32)}` }],
])('refuses: %s', (expected, env) => {
  const message = refusal(env);
  expect(message).toContain(expected);
  expect(message).not.toContain(SECRET);
});
