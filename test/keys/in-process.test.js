import { createSecretKey, privateDecrypt, randomBytes } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { openKeyRing } from '../../src/keys/open-key-ring.js';
import { Xaes256Gcm } from '../../src/keys/providers/xaes.js';
import { CONTEXT, open, ringEntry, rsaPem, secretFile } from './helpers.js';

// Importing any of these fails the test that caused it: keys held in the process must load no cloud SDK.
vi.mock('@aws-sdk/client-kms', () => expect.unreachable());
vi.mock('@google-cloud/kms', () => expect.unreachable());
vi.mock('@azure/keyvault-keys', () => expect.unreachable());
vi.mock('@azure/identity', () => expect.unreachable());

const key = randomBytes(32);

test.each([
  [0x01, '', 'ce546ef63c9cc60765923609b33a9a1974e96e52daf2fcf7075e2271'],
  [0x03, 'c2sp.org/XAES-256-GCM', '986ec1832593df5443a179437fd083bf3fdb41abd740a21f71eb769d'],
])('XAES-256-GCM reads the C2SP vector for key byte %i', (fill, associatedData, ciphertext) => {
  const cipher = new Xaes256Gcm(createSecretKey(Buffer.alloc(32, fill)));
  const message = Buffer.concat([Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWX'), Buffer.from(ciphertext, 'hex')]);
  expect(cipher.decrypt(message, Buffer.from(associatedData)).toString()).toBe('XAES-256-GCM');
});

test('a local key wraps to 72 bytes of XAES-256-GCM, each of them authenticated', async () => {
  const masterKey = randomBytes(32);
  const ring = await open({ CRYPTGUARD_KEKS: `k1:${masterKey.toString('hex')}` });
  const { bytes, masterKeyId } = await ring.wrap(key, CONTEXT);
  expect([masterKeyId, bytes.length]).toEqual(['local:k1', 72]);
  expect(new Xaes256Gcm(createSecretKey(masterKey)).decrypt(bytes, Buffer.from(CONTEXT))).toEqual(key);
  for (const at of bytes.keys()) {
    const altered = { masterKeyId, bytes: bytes.map((byte, index) => byte ^ (index === at)) };
    await expect(ring.unwrap(altered, CONTEXT)).rejects.toMatchObject({ code: 'integrity_failure' });
  }
});

test('a key moves from the environment to a file without rewrapping', async () => {
  const entry = ringEntry();
  const wrapped = await (await open({ CRYPTGUARD_KEKS: entry })).wrap(key, CONTEXT);
  expect(await (await open({ CRYPTGUARD_KEK_FILES: secretFile(entry) })).unwrap(wrapped, CONTEXT)).toEqual(key);
});

test('an RSA key wraps with standard OAEP, the context as its label', async () => {
  const pem = rsaPem();
  const { bytes } = await (await open({ CRYPTGUARD_RSA_KEYS: pem })).wrap(key, CONTEXT);
  expect(privateDecrypt({ key: pem, oaepHash: 'sha256', oaepLabel: Buffer.from(CONTEXT) }, bytes)).toEqual(key);
});

test('there is no key ring without a key', async () => {
  await expect(openKeyRing([])).rejects.toThrow(/^CRYPTGUARD_KEKS is not set/);
});
