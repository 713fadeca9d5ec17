import { randomBytes } from 'node:crypto';
import { decrypt, encrypt, fromBase64, startServer } from './server.js';

const error = (status, message) => ({ status, body: { errors: [message] } });

const DENIED = '1 error occurred:\n\t* permission denied\n\n';
const INVALID_TOKEN = '2 errors occurred:\n\t* permission denied\n\t* invalid token\n\n';
/** By default this comes without a Retry-After header. */
const OVER_QUOTA = 'request path "transit/decrypt/key": rate limit quota exceeded';
const NONCE_BYTES = 12;

/** The Transit engine of Vault or OpenBao. A test changes `state` as an operator would change the server. */
export async function startTransit() {
  const state = { token: 'hvs.test-token', minDecryptionVersion: 1, knowsAssociatedData: true, retryAfter: undefined };
  const keys = new Map();

  function createKey(mount = 'transit') {
    const path = `${mount}/key-${keys.size}`;
    keys.set(path, [randomBytes(32)]);
    return path;
  }

  function answer({ path, headers, body }) {
    const [, mount, operation, name] = /^\/v1\/(.+)\/(encrypt|decrypt)\/([^/]+)$/.exec(path) ?? [];
    if (headers['x-vault-token'] !== state.token) return error(403, INVALID_TOKEN);
    if (path === '/v1/auth/token/renew-self') return error(400, 'lease is not renewable');
    if (!operation) return error(403, DENIED);
    if (state.retryAfter) return { ...error(429, OVER_QUOTA), headers: { 'retry-after': state.retryAfter } };
    const versions = keys.get(`${mount}/${name}`);
    if (!versions) return error(400, 'encryption key not found');

    const associatedData = fromBase64(state.knowsAssociatedData ? body.associated_data : '');
    const ignored = 'Endpoint ignored these unrecognized parameters: [associated_data]';
    const ok = (data) => ({ body: { data, warnings: state.knowsAssociatedData ? null : [ignored] } });
    if (operation === 'encrypt') {
      const message = encrypt(versions.at(-1), fromBase64(body.plaintext), associatedData);
      return ok({ ciphertext: `vault:v${versions.length}:${message.toString('base64')}` });
    }

    const [, digits, encoded] = /^vault:v(\d+):(.*)$/.exec(body.ciphertext) ?? [];
    if (!digits) return error(400, 'invalid ciphertext: no prefix');
    const version = Number(digits) || 1;
    if (version > versions.length) return error(400, 'invalid ciphertext: version is too new');
    if (version < state.minDecryptionVersion) {
      return error(400, 'ciphertext or signature version is disallowed by policy (too old)');
    }
    if (encoded.length % 4 !== 0) return error(400, 'invalid ciphertext: could not decode base64');
    if (fromBase64(encoded).length < NONCE_BYTES) return error(400, 'invalid ciphertext length');
    const plaintext = decrypt(versions[version - 1], fromBase64(encoded), associatedData);
    if (!plaintext) return error(400, 'cipher: message authentication failed');
    return ok({ plaintext: plaintext.toString('base64') });
  }

  const server = await startServer(answer, {
    fail: error(503, 'Vault is sealed'),
    throttle: error(429, OVER_QUOTA),
    deny: error(403, DENIED),
    disabled: error(400, 'encryption key not found'),
    redirect: { status: 307, headers: { location: '/elsewhere' }, body: {} },
  });

  return {
    ...server,
    state,
    createKey,
    versionsOf: (path) => keys.get(path),
    env: {
      CRYPTGUARD_TRANSIT_KEYS: createKey(),
      CRYPTGUARD_TRANSIT_ADDRESS: server.url,
      CRYPTGUARD_TRANSIT_TOKEN: state.token,
    },
  };
}
