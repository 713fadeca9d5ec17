import { randomBytes, randomUUID } from 'node:crypto';
import { decrypt, encrypt, fromBase64, startServer } from './server.js';

const ARN_PREFIX = 'arn:aws:kms:eu-west-1:111122223333:key/';
const HEADERS = { 'content-type': 'application/x-amz-json-1.1' };
const ID_LENGTH = 36;

const ok = (body) => ({ headers: HEADERS, body });
const error = (type, status = 400) => ({ status, headers: HEADERS, body: { __type: type } });

/** Encrypt and Decrypt of AWS KMS. `env` points a vault at it; see `startServer` for `setMode` and the rest. */
export async function startAwsKms({ accessKeyId = 'test-access-key' } = {}) {
  const credentials = { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: 'test-secret-key' };
  const keys = new Map();
  const aliases = new Map();

  function createKey() {
    const id = randomUUID();
    keys.set(id, randomBytes(32));
    return ARN_PREFIX + id;
  }

  function answer({ headers, body }) {
    if (!new RegExp(`^AWS4-HMAC-SHA256 Credential=${accessKeyId}/\\d{8}/eu-west-1/kms/`).test(headers.authorization)) {
      return error('UnrecognizedClientException');
    }
    const id = (aliases.get(body.KeyId) ?? body.KeyId)?.replace(ARN_PREFIX, '');
    if (id !== undefined && !keys.has(id)) return error('NotFoundException');
    const context = Buffer.from(JSON.stringify(Object.entries(body.EncryptionContext ?? {}).sort()));

    if (headers['x-amz-target'] === 'TrentService.Encrypt') {
      const blob = Buffer.concat([Buffer.from(id), encrypt(keys.get(id), fromBase64(body.Plaintext), context)]);
      return ok({ KeyId: ARN_PREFIX + id, CiphertextBlob: blob.toString('base64') });
    }
    if (headers['x-amz-target'] !== 'TrentService.Decrypt') return error('UnknownOperationException');

    const blob = fromBase64(body.CiphertextBlob);
    if (blob.length < 1 || blob.length > 6144) return error('ValidationException');
    // Like the real service, this falls back on the key that the ciphertext names.
    const named = blob.toString('latin1', 0, ID_LENGTH);
    if (!keys.has(named)) return error('InvalidCiphertextException');
    if (id !== undefined && id !== named) return error('IncorrectKeyException');
    const plaintext = decrypt(keys.get(named), blob.subarray(ID_LENGTH), context);
    if (!plaintext) return error('InvalidCiphertextException');
    return ok({ KeyId: ARN_PREFIX + named, Plaintext: plaintext.toString('base64') });
  }

  const server = await startServer(answer, {
    fail: error('KMSInternalException', 500),
    throttle: error('ThrottlingException'),
    deny: error('AccessDeniedException'),
    disabled: error('DisabledException'),
  });

  return {
    ...server,
    createKey,
    setAlias: (alias, arn) => aliases.set(alias, arn),
    env: {
      ...credentials,
      AWS_REGION: 'eu-west-1',
      CRYPTGUARD_AWS_KMS_KEY_ID: createKey(),
      CRYPTGUARD_AWS_KMS_ENDPOINT: server.url,
    },
  };
}
