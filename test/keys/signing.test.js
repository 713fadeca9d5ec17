import { createPrivateKey, hash } from 'node:crypto';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { masterKeySettings } from '../../src/config/master-keys.js';
import { signingSettings } from '../../src/config/signing.js';
import { signCheckpoint, verifyCheckpoint } from '../../src/crypto/checkpoint.js';
import { signReceipt, verifyReceipt } from '../../src/crypto/receipt.js';
import { signingKeys, signText } from '../../src/crypto/signing-keys.js';
import { openSigningKeys } from '../../src/keys/open-signing-keys.js';
import { newSigningKey } from '../support/environment.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';

describe('a signing key in AWS KMS', () => {
  let kms;
  beforeAll(async () => {
    kms = await startAwsKms();
    return () => kms.close();
  });

  async function open(keyId) {
    const signing = await openSigningKeys(signingSettings({ ...kms.env, CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID: keyId }));
    onTestFinished(signing.active.close);
    return signing;
  }

  it('signs receipts and checkpoints that the ordinary checks accept, and is sent only their hashes', async () => {
    const { active, trusted } = await open(kms.createSigningKey());
    const head = { origin: 'cryptguard/example', size: 1, root: Buffer.alloc(32) };
    expect(await verifyCheckpoint(await signCheckpoint(head, active), trusted)).toMatchObject(head);
    const jws = await signReceipt({ v: 1, documentId: 'd' }, active);
    expect(verifyReceipt(jws, trusted)).toEqual({ v: 1, documentId: 'd' });
    expect(kms.requests.at(-1).body.Message).toBe(hash('sha256', jws.slice(0, jws.lastIndexOf('.')), 'base64'));

    const stranger = await signingKeys(createPrivateKey(newSigningKey()));
    expect(() => verifyReceipt(jws, stranger.trusted)).toThrow('not trusted');
  });

  it('hands out no signature of a key that its alias was moved to', async () => {
    kms.setAlias('alias/signing', kms.createSigningKey());
    const { active } = await open('alias/signing');
    kms.setAlias('alias/signing', kms.createSigningKey());
    const error = await signText('text', active).catch((error) => error);
    expect(error.code).toBe('key_service_unavailable');
    expect(error.cause.message).toContain('another key than at the start');
  });

  it.each(['fail', 'throttle', 'deny', 'disabled'])('is unavailable when the service answers "%s"', async (mode) => {
    const keyId = kms.createSigningKey();
    const { active } = await open(keyId);
    kms.setMode(mode);
    onTestFinished(() => kms.setMode('ok'));
    await expect(signText('text', active)).rejects.toMatchObject({ code: 'key_service_unavailable' });
    await expect(open(keyId)).rejects.toMatchObject({ code: 'key_service_unavailable' });
  });

  it('must be on P-256', async () => {
    await expect(open(kms.createSigningKey('P-384'))).rejects.toThrow('must be an ECDSA key on the curve P-256');
  });
});

describe('the settings', () => {
  const transit = { CRYPTGUARD_TRANSIT_ADDRESS: 'http://127.0.0.1:1', CRYPTGUARD_TRANSIT_TOKEN: 'token' };
  const named = (key, more) => ({ ...transit, CRYPTGUARD_TRANSIT_SIGNING_KEY: key, ...more });

  it('pin a version of a Transit key, and need no master key there', () => {
    expect(signingSettings(named('sign')).service).toMatchObject({ mount: 'transit', name: 'sign', version: 1 });
    expect(signingSettings(named('a/b/sign:v12')).service).toMatchObject({ mount: 'a/b', name: 'sign', version: 12 });
    expect(masterKeySettings(named('sign'))).toEqual([]);
  });

  it.each([
    [named('sign:v0'), 'must be a key name'],
    [named('../sys'), 'must be a key name'],
    [named('sign', { CRYPTGUARD_TRANSIT_ADDRESS: undefined }), 'must be set to the URL'],
    [named('sign', { CRYPTGUARD_SIGNING_KEY: newSigningKey() }), 'exclude each other'],
    [{ CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID: 'one,two' }, 'must be one key'],
  ])('refuse case %#', (env, problem) => {
    expect(() => signingSettings(env)).toThrow(problem);
  });
});
