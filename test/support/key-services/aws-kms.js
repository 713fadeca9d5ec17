import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { p256 } from '@noble/curves/nist.js';
import { decrypt, encrypt, fromBase64, startServer } from './server.js';

const HOME_REGION = 'eu-west-1';
const HEADERS = { 'content-type': 'application/x-amz-json-1.1' };
/** Both a UUID and `mrk-` with 32 digits. */
const ID_LENGTH = 36;
const MAX_CLOCK_SKEW_MS = 5 * 60_000;
const STATE_ERRORS = {
  Disabled: 'DisabledException',
  PendingDeletion: 'KMSInvalidStateException',
  Deleted: 'NotFoundException',
};
const UNKNOWN_KEY =
  'The ciphertext refers to a customer master key that does not exist, does not exist in this region, ' +
  'or you are not allowed to access.';

const arnOf = (region, id) => `arn:aws:kms:${region}:111122223333:key/${id}`;
const idOf = (arn) => arn.slice(-ID_LENGTH);
const ok = (body) => ({ headers: HEADERS, body });
const error = (type, message, status = 400) => ({ status, headers: HEADERS, body: { __type: type, message } });

/**
 * Encrypt, Decrypt, GetPublicKey and Sign of AWS KMS, in whichever Region a request is signed for. `env` points a vault
 * at it; see `startServer` for `setMode` and the rest. As in KMS, throttling is HTTP 400 and has no Retry-After.
 */
export async function startAwsKms({ accessKeyId = 'test-access-key' } = {}) {
  const credentials = { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: 'test-secret-key' };
  const state = { expiredSessionToken: undefined, clockOffsetMs: 0 };
  const keys = new Map();
  const aliases = new Map();

  function addKey(arn, material) {
    keys.set(arn, { material, state: 'Enabled' });
    return arn;
  }

  function createKey({ multiRegion = false } = {}) {
    const id = multiRegion ? `mrk-${randomBytes(16).toString('hex')}` : randomUUID();
    return addKey(arnOf(HOME_REGION, id), randomBytes(32));
  }

  function createSigningKey(namedCurve = 'P-256') {
    return addKey(arnOf(HOME_REGION, randomUUID()), generateKeyPairSync('ec', { namedCurve }));
  }

  function refuseCaller(headers) {
    if (!headers.authorization?.startsWith(`AWS4-HMAC-SHA256 Credential=${accessKeyId}/`)) {
      return error('UnrecognizedClientException', 'The security token included in the request is invalid.');
    }
    if (state.expiredSessionToken && headers['x-amz-security-token'] === state.expiredSessionToken) {
      return error('ExpiredTokenException', 'The security token included in the request is expired');
    }
    const now = new Date(Date.now() + state.clockOffsetMs);
    const signedAt = Date.parse(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
    if (Math.abs(now - signedAt) <= MAX_CLOCK_SKEW_MS) return undefined;
    return {
      ...error('InvalidSignatureException', 'Signature expired'),
      headers: { ...HEADERS, date: now.toUTCString() },
    };
  }

  /** A key answers only in its own Region. */
  function findArn(keyId, region) {
    const target = aliases.get(keyId) ?? keyId;
    const arn = target.startsWith('arn:') ? target : arnOf(region, target);
    return keys.has(arn) && arn === arnOf(region, idOf(arn)) ? arn : undefined;
  }

  function answer({ headers, body }) {
    const refusal = refuseCaller(headers);
    if (refusal) return refusal;
    const [, region] = /\/\d{8}\/([\w-]+)\/kms\//.exec(headers.authorization);
    const arn = body.KeyId && findArn(body.KeyId, region);
    if (body.KeyId && !arn) return error('NotFoundException');
    const context = Buffer.from(JSON.stringify(Object.entries(body.EncryptionContext ?? {}).sort()));

    if (headers['x-amz-target'] === 'TrentService.GetPublicKey') return publicKeyOf(arn);
    if (headers['x-amz-target'] === 'TrentService.Sign') return signWith(arn, body);
    if (headers['x-amz-target'] === 'TrentService.Encrypt')
      return encryptWith(arn, fromBase64(body.Plaintext), context);
    if (headers['x-amz-target'] !== 'TrentService.Decrypt') return error('UnknownOperationException');
    return decryptWith(arn, region, fromBase64(body.CiphertextBlob), context);
  }

  function publicKeyOf(arn) {
    const { publicKey } = keys.get(arn).material;
    if (!publicKey) return error('UnsupportedOperationException');
    const PublicKey = publicKey.export({ type: 'spki', format: 'der' }).toString('base64');
    return ok({ KeyId: arn, KeyUsage: 'SIGN_VERIFY', PublicKey });
  }

  function signWith(arn, { Message, MessageType, SigningAlgorithm }) {
    const key = keys.get(arn);
    if (key.state !== 'Enabled') return error(STATE_ERRORS[key.state]);
    if (SigningAlgorithm !== 'ECDSA_SHA_256') return error('InvalidKeyUsageException');
    const [message, prehash] = [fromBase64(Message), MessageType !== 'DIGEST'];
    if (!prehash && message.length !== 32) return error('ValidationException');
    const secret = Buffer.from(key.material.privateKey.export({ format: 'jwk' }).d, 'base64url');
    const signature = p256.sign(message, secret, { prehash, lowS: false, format: 'der' });
    return ok({ KeyId: arn, Signature: Buffer.from(signature).toString('base64'), SigningAlgorithm });
  }

  function encryptWith(arn, plaintext, context) {
    const key = keys.get(arn);
    if (key.state !== 'Enabled') return error(STATE_ERRORS[key.state]);
    const blob = Buffer.concat([Buffer.from(idOf(arn)), encrypt(key.material, plaintext, context)]);
    return ok({ KeyId: arn, CiphertextBlob: blob.toString('base64') });
  }

  /** Like the real service, this falls back on the key that the ciphertext names. */
  function decryptWith(askedArn, region, blob, context) {
    if (blob.length < 1 || blob.length > 6144) return error('ValidationException');
    const id = blob.toString('latin1', 0, ID_LENGTH);
    if (![...keys.keys()].some((arn) => idOf(arn) === id)) return error('InvalidCiphertextException');
    const arn = arnOf(region, id);
    const key = keys.get(arn);
    if (!key || key.state === 'Deleted') return error('AccessDeniedException', UNKNOWN_KEY);
    if (askedArn && askedArn !== arn) return error('IncorrectKeyException');
    if (key.state !== 'Enabled') return error(STATE_ERRORS[key.state]);
    const plaintext = decrypt(key.material, blob.subarray(ID_LENGTH), context);
    if (!plaintext) return error('InvalidCiphertextException');
    return ok({ KeyId: arn, Plaintext: plaintext.toString('base64') });
  }

  const server = await startServer(answer, {
    fail: error('KMSInternalException', undefined, 500),
    throttle: error('ThrottlingException', 'You have exceeded the rate at which you may call KMS.'),
    deny: error('AccessDeniedException', 'The user is not authorized, because no identity-based policy allows it.'),
    disabled: error('DisabledException'),
  });

  return {
    ...server,
    state,
    createKey,
    createSigningKey,
    /** Returns the ARN of a multi-Region key's new replica. */
    replicate: (arn, region) => addKey(arnOf(region, idOf(arn)), keys.get(arn).material),
    /** `Enabled`, `Disabled`, `PendingDeletion` or `Deleted`. */
    setKeyState: (arn, next) => Object.assign(keys.get(arn), { state: next }),
    setAlias: (alias, arn) => aliases.set(alias, arn),
    env: {
      ...credentials,
      AWS_REGION: HOME_REGION,
      CRYPTGUARD_AWS_KMS_KEY_ID: createKey(),
      CRYPTGUARD_AWS_KMS_ENDPOINT: server.url,
    },
  };
}
