import { randomUUID } from 'node:crypto';
import { freePort, startService } from './service.js';

const ROOT_TOKEN = 'root';

/** The policy in the manual, for every key of the mount. */
const POLICY = `
  path "transit/encrypt/*" { capabilities = ["update"] }
  path "transit/decrypt/*" { capabilities = ["update"] }
  path "transit/sign/*" { capabilities = ["update"] }
  path "transit/keys/*" { capabilities = ["read"] }`;

/** HashiCorp Vault in memory, with the Transit engine. `operator` posts to its API with the root token. */
export async function startHashicorpVault() {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;

  async function operator(path, body = {}) {
    const request = { method: 'POST', headers: { 'x-vault-token': ROOT_TOKEN }, body: JSON.stringify(body) };
    const response = await fetch(`${url}/v1/${path}`, request);
    const text = await response.text();
    if (!response.ok) throw new Error(`${path}: ${response.status} ${text}`);
    return text && JSON.parse(text);
  }

  const mountTransit = () =>
    operator('sys/mounts/transit', { type: 'transit' }).then(
      () => true,
      () => false,
    );
  const flags = ['-dev', '-dev-no-store-token', `-dev-root-token-id=${ROOT_TOKEN}`];
  const { output, stop } = await startService('vault', ['server', ...flags, `-dev-listen-address=127.0.0.1:${port}`], {
    isReady: mountTransit,
    env: { CHECKPOINT_DISABLE: '1' },
  });
  await operator('sys/policies/acl/cryptguard', { policy: POLICY });

  async function createKey(options) {
    const name = randomUUID();
    await operator(`transit/keys/${name}`, options);
    return name;
  }

  async function createToken(options) {
    return (await operator('auth/token/create', { policies: ['cryptguard'], ...options })).auth.client_token;
  }

  return {
    operator,
    createKey,
    createToken,
    stop,
    unseal: () => operator('sys/unseal', { key: /Unseal Key: (\S+)/.exec(output())[1] }),
    /** Settings for a new key, and a token that has only the manual's policy. */
    newEnv: async (tokenOptions) => ({
      CRYPTGUARD_KEKS: undefined,
      CRYPTGUARD_TRANSIT_ADDRESS: url,
      CRYPTGUARD_TRANSIT_KEYS: await createKey(),
      CRYPTGUARD_TRANSIT_TOKEN: await createToken(tokenOptions),
    }),
  };
}
