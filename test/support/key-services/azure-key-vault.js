import { generateKeyPairSync, privateDecrypt, publicEncrypt, randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fromBase64, startServer } from './server.js';

function error(status, code, message, innerCode) {
  return { status, body: { error: { code, message, innererror: innerCode && { code: innerCode } } } };
}

const DISABLED = error(403, 'Forbidden', 'The operation is not allowed on a disabled key.', 'KeyDisabled');
const THROTTLED = error(429, 'Throttled', 'Request was not processed because too many requests were received.');

/** wrapkey and unwrapkey of Azure Key Vault. The token comes from a file, so the SDK looks for no identity. */
export async function startAzureKeyVault() {
  const state = { token: 'test-azure-token', firstChallengeDelayMs: 0 };
  const keys = new Map();
  const disabled = new Set();
  const pathOf = (keyId) => new URL(keyId).pathname;

  function createKey() {
    const path = `/keys/vault/${randomBytes(16).toString('hex')}`;
    keys.set(path, generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey);
    return server.url + path;
  }

  async function challenge() {
    const delay = state.firstChallengeDelayMs;
    state.firstChallengeDelayMs = 0;
    await sleep(delay);
    const parameters = `authorization="${server.url}/test-tenant", resource="https://vault.azure.net"`;
    return {
      ...error(401, 'Unauthorized', 'No valid token.'),
      headers: { 'www-authenticate': `Bearer ${parameters}` },
    };
  }

  function answer({ method, path, query, headers, body }) {
    if (headers.authorization !== `Bearer ${state.token}`) return challenge();
    const [, keyPath, operation] = /^(.+)\/(wrapkey|unwrapkey)$/.exec(path) ?? [];
    if (method !== 'POST' || !operation) return error(403, 'Forbidden', 'The caller may only wrap and unwrap.');
    if (!keys.has(keyPath)) return error(404, 'KeyNotFound', 'The key was not found in this key vault.');
    if (disabled.has(keyPath)) return DISABLED;
    if (!query.has('api-version') || body.alg !== 'RSA-OAEP-256' || !body.value) {
      return error(400, 'BadParameter', 'A required property is missing.');
    }
    try {
      const apply = operation === 'wrapkey' ? publicEncrypt : privateDecrypt;
      const value = apply({ key: keys.get(keyPath), oaepHash: 'sha256' }, fromBase64(body.value));
      return { body: { kid: server.url + keyPath, value: value.toString('base64url') } };
    } catch {
      return error(400, 'BadParameter', 'Error occurred while decoding OAEP padding.');
    }
  }

  const server = await startServer(answer, {
    fail: error(503, 'ServiceUnavailable', 'The service is unavailable.'),
    throttle: THROTTLED,
    overQuota: (secondsLeft) => ({ ...THROTTLED, headers: { 'retry-after': String(secondsLeft) } }),
    deny: error(403, 'Forbidden', 'Caller is not authorized to perform action on resource.', 'ForbiddenByRbac'),
    disabled: DISABLED,
  });

  const directory = await mkdtemp(join(tmpdir(), 'cryptguard-azure-'));
  const tokenFile = join(directory, 'token');
  await writeFile(tokenFile, state.token);

  return {
    ...server,
    state,
    createKey,
    disableKey: (keyId) => disabled.add(pathOf(keyId)),
    deleteKey: (keyId) => keys.delete(pathOf(keyId)),
    close: () => Promise.all([server.close(), rm(directory, { recursive: true, force: true })]),
    env: { CRYPTGUARD_AZURE_KEY_IDS: createKey(), CRYPTGUARD_AZURE_TOKEN_FILE: tokenFile },
  };
}
