import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { jwtVerify } from 'jose';
import { crc32c } from '../../../src/keys/providers/crc32c.js';
import { decrypt, encrypt, fromBase64, startServer } from './server.js';

const FIELDS = ['plaintext', 'ciphertext', 'additionalAuthenticatedData'];

const error = (code, status, message, details) => ({
  status: code,
  body: { error: { code, status, message, details } },
});

const WRONG_CIPHERTEXT = error(400, 'INVALID_ARGUMENT', 'Decryption failed: the ciphertext is invalid.');
/** It names no time to come back. */
const THROTTLED = error(429, 'RESOURCE_EXHAUSTED', "Quota exceeded for quota metric 'Cryptographic requests'.", [
  { '@type': 'type.googleapis.com/google.rpc.ErrorInfo', reason: 'RATE_LIMIT_EXCEEDED', domain: 'googleapis.com' },
]);

function notEnabled({ name, state }) {
  return error(400, 'FAILED_PRECONDITION', `${name} is not enabled, current state is: ${state}.`);
}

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
    keys.set(name, []);
    addVersion(name);
    return name;
  }

  /** Makes a new primary version. Set the result's `state` to `DISABLED`, `DESTROY_SCHEDULED` or `DESTROYED`. */
  function addVersion(name) {
    const versions = keys.get(name);
    const number = versions.length + 1;
    versions.push({ number, name: `${name}/cryptoKeyVersions/${number}`, material: randomBytes(32), state: 'ENABLED' });
    return versions.at(-1);
  }

  const received = (encoded) => fromBase64(encoded).map((byte) => byte ^ (state.damage === 'request'));
  const sent = (bytes) => bytes.map((byte) => byte ^ (state.damage === 'response')).toString('base64');

  async function answer({ path, headers, body }) {
    const signedIn = await jwtVerify(headers.authorization?.slice('Bearer '.length), account.publicKey).catch(() => {});
    if (!signedIn) return error(401, 'UNAUTHENTICATED', 'Request had invalid authentication credentials.');
    const [, name, operation] = /^\/v1\/(.+):(encrypt|decrypt)$/.exec(path) ?? [];
    if (!keys.has(name)) return error(404, 'NOT_FOUND', `CryptoKey ${name} not found.`);

    const verified = FIELDS.filter((field) => state.damage !== 'checksums' && `${field}Crc32c` in body);
    const damaged = verified.find((field) => crc32c(received(body[field])) !== Number(body[`${field}Crc32c`]));
    if (damaged) return error(400, 'INVALID_ARGUMENT', `The checksum did not match the data in field ${damaged}.`);

    const associatedData = received(body.additionalAuthenticatedData);
    if (operation === 'encrypt')
      return encryptWith(keys.get(name).at(-1), received(body.plaintext), associatedData, verified);
    return decryptWith(keys.get(name), received(body.ciphertext), associatedData);
  }

  /** As in Cloud KMS, the ciphertext names its key version. */
  function encryptWith(version, plaintext, associatedData, verified) {
    if (version.state !== 'ENABLED') return notEnabled(version);
    const ciphertext = Buffer.concat([Buffer.of(version.number), encrypt(version.material, plaintext, associatedData)]);
    return {
      body: {
        name: version.name,
        ciphertext: sent(ciphertext),
        ciphertextCrc32c: String(crc32c(ciphertext)),
        verifiedPlaintextCrc32c: verified.includes('plaintext'),
        verifiedAdditionalAuthenticatedDataCrc32c: verified.includes('additionalAuthenticatedData'),
      },
    };
  }

  function decryptWith(versions, ciphertext, associatedData) {
    const version = versions.find(({ number }) => number === ciphertext[0]);
    if (!version) return WRONG_CIPHERTEXT;
    if (version.state !== 'ENABLED') return notEnabled(version);
    const plaintext = decrypt(version.material, ciphertext.subarray(1), associatedData);
    if (!plaintext) return WRONG_CIPHERTEXT;
    const usedPrimary = version === versions.at(-1);
    return { body: { plaintext: sent(plaintext), plaintextCrc32c: String(crc32c(plaintext)), usedPrimary } };
  }

  const server = await startServer(answer, {
    fail: error(503, 'UNAVAILABLE', 'The service is currently unavailable.'),
    throttle: THROTTLED,
    deny: error(403, 'PERMISSION_DENIED', 'Permission denied on resource.'),
    disabled: notEnabled({ name: 'The key version', state: 'DISABLED' }),
    unbilled: error(400, 'FAILED_PRECONDITION', 'Billing is disabled for the project.'),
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
    addVersion,
    versionsOf: (name) => keys.get(name),
    deleteKey: (name) => keys.delete(name),
    close: () => Promise.all([server.close(), rm(directory, { recursive: true, force: true })]),
    env: {
      CRYPTGUARD_GCP_KMS_KEYS: createKey(),
      CRYPTGUARD_GCP_KMS_ENDPOINT: server.url,
      GOOGLE_APPLICATION_CREDENTIALS: credentialsFile,
    },
  };
}
