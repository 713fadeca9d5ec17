import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { jwtVerify } from 'jose';
import { crc32c } from '../../../src/keys/providers/crc32c.js';
import { decrypt, encrypt, fromBase64, startServer } from './server.js';

const FIELDS = ['plaintext', 'ciphertext', 'additionalAuthenticatedData'];

const error = (code, status, message) => ({ status: code, body: { error: { code, status, message } } });

/**
 * The REST API of Google Cloud KMS. The SDK signs its own tokens with the service account made here, so it needs
 * neither a metadata server nor Google's token endpoint. `state.damage` is `request`, `response` or `checksums`.
 */
export async function startGcpKms() {
  const account = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const state = { damage: undefined };
  const keys = new Map();

  function createKey() {
    const name = `projects/test/locations/global/keyRings/vault/cryptoKeys/key-${keys.size}`;
    keys.set(name, randomBytes(32));
    return name;
  }

  const received = (encoded) => fromBase64(encoded).map((byte) => byte ^ (state.damage === 'request'));
  const sent = (bytes) => bytes.map((byte) => byte ^ (state.damage === 'response')).toString('base64');

  async function answer({ path, headers, body }) {
    const signedIn = await jwtVerify(headers.authorization?.slice('Bearer '.length), account.publicKey).catch(() => {});
    if (!signedIn) return error(401, 'UNAUTHENTICATED', 'Request had invalid authentication credentials.');
    const [, name, operation] = /^\/v1\/(.+):(encrypt|decrypt)$/.exec(path) ?? [];
    if (!keys.has(name)) return error(404, 'NOT_FOUND', 'CryptoKey not found.');

    const verified = FIELDS.filter((field) => state.damage !== 'checksums' && `${field}Crc32c` in body);
    const damaged = verified.find((field) => crc32c(received(body[field])) !== Number(body[`${field}Crc32c`]));
    if (damaged) return error(400, 'INVALID_ARGUMENT', `The checksum did not match the data in field ${damaged}.`);

    const associatedData = received(body.additionalAuthenticatedData);
    if (operation === 'encrypt') {
      const ciphertext = encrypt(keys.get(name), received(body.plaintext), associatedData);
      return {
        body: {
          name: `${name}/cryptoKeyVersions/1`,
          ciphertext: sent(ciphertext),
          ciphertextCrc32c: String(crc32c(ciphertext)),
          verifiedPlaintextCrc32c: verified.includes('plaintext'),
          verifiedAdditionalAuthenticatedDataCrc32c: verified.includes('additionalAuthenticatedData'),
        },
      };
    }
    const plaintext = decrypt(keys.get(name), received(body.ciphertext), associatedData);
    if (!plaintext) return error(400, 'INVALID_ARGUMENT', 'Decryption failed: the ciphertext is invalid.');
    return { body: { plaintext: sent(plaintext), plaintextCrc32c: String(crc32c(plaintext)) } };
  }

  const server = await startServer(answer, {
    fail: error(503, 'UNAVAILABLE', 'The service is currently unavailable.'),
    throttle: error(429, 'RESOURCE_EXHAUSTED', 'Quota exceeded.'),
    deny: error(403, 'PERMISSION_DENIED', 'Permission denied on resource.'),
    disabled: error(400, 'FAILED_PRECONDITION', 'The key version is not enabled, current state is: DISABLED.'),
  });

  const directory = await mkdtemp(join(tmpdir(), 'cryptguard-gcp-'));
  const credentialsFile = join(directory, 'service-account.json');
  const credentials = {
    type: 'service_account',
    project_id: 'test',
    client_email: 'vault@test.invalid',
    private_key: account.privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
  await writeFile(credentialsFile, JSON.stringify(credentials));

  return {
    ...server,
    state,
    createKey,
    close: () => Promise.all([server.close(), rm(directory, { recursive: true, force: true })]),
    env: {
      CRYPTGUARD_GCP_KMS_KEYS: createKey(),
      CRYPTGUARD_GCP_KMS_ENDPOINT: server.url,
      GOOGLE_APPLICATION_CREDENTIALS: credentialsFile,
    },
  };
}
