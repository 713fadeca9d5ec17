import { createHash } from 'node:crypto';
import type { AzureKeySettings } from '../../config/key-services.js';
import { systemCode } from '../../errors.js';
import { errorCode, httpFailure, type KeyService, ServiceFailure } from './key-service.js';
import { optionalPeer } from './optional-peer.js';
import { KEY_BYTES } from './wrapped-key.js';

const ALGORITHM = 'RSA-OAEP-256';
const MODULUS_BYTES = [256, 384, 512];

/** Key Vault reports a bad ciphertext as a plain BadParameter, in one of these wordings. */
const WRONG_BYTES = /OAEP padding|Unable to decrypt/i;

/** The parts of the SDK's RestError that tell one refusal from another. */
interface SdkError extends Error {
  statusCode?: unknown;
  response?: { headers: { get(name: string): string | undefined } };
  details?: { error?: { innerError?: { code?: string } } };
}

/**
 * An RSA key in Azure Key Vault. The service takes no OAEP label, so it wraps `key ‖ SHA-256(context)`, and we compare
 * the hash afterwards. OAEP is not malleable: nobody can change the hash and keep the key.
 */
export async function openAzureKeyVault({ keyId, token }: AzureKeySettings): Promise<KeyService> {
  const keys = await peer(import('@azure/keyvault-keys'));
  // A file's token is marked as expired, so that the SDK asks for the current one each time.
  const credential = token
    ? { getToken: async () => ({ token: token(), expiresOnTimestamp: 0 }) }
    : new (await peer(import('@azure/identity'))).DefaultAzureCredential();

  // Given only an id, the SDK fetches the key, which needs one more permission, and refuses to unwrap once it expires.
  const { name, vaultUrl } = keys.parseKeyVaultKeyIdentifier(keyId);
  const plainHttp = keyId.startsWith('http:');
  const client = new keys.CryptographyClient({ id: keyId, name, properties: { name, vaultUrl } }, credential, {
    retryOptions: { maxRetries: 0 },
    // A redirect would carry the data key to an address that nobody configured.
    redirectOptions: { maxRetries: 0 },
    // Only a local proxy or emulator speaks plain HTTP, and its host is not the one in Azure's challenge.
    allowInsecureConnection: plainHttp,
    disableChallengeResourceVerification: plainHttp,
  });
  const afterFirst = firstCallAlone();

  return {
    id: `azure:${keyId}`,

    async encrypt(key, context, abortSignal) {
      const bound = Buffer.concat([key, sha256(context)]);
      return (await afterFirst(() => client.wrapKey(ALGORITHM, bound, { abortSignal }))).result;
    },

    async decrypt(wrapped, context, abortSignal) {
      if (!MODULUS_BYTES.includes(wrapped.length)) throw new ServiceFailure('wrong-bytes');
      const { result } = await afterFirst(() => client.unwrapKey(ALGORITHM, wrapped, { abortSignal }));
      if (!result?.length) return undefined;
      if (!sha256(context).equals(result.subarray(KEY_BYTES))) throw new ServiceFailure('wrong-bytes');
      return result.subarray(0, KEY_BYTES);
    },

    explain,
  };
}

function explain(error: SdkError): ServiceFailure | undefined {
  const status = error.statusCode;
  if (typeof status !== 'number') return undefined;
  if (status === 400 && WRONG_BYTES.test(error.message)) return new ServiceFailure('wrong-bytes');

  const code = errorCode(systemCode(error));
  // A disabled key, a missing role and a firewall are all Forbidden. The inner code tells which it is.
  const innerCode = errorCode(error.details?.error?.innerError?.code);
  const codes = innerCode ? `${code}, ${innerCode}` : code;
  if (code === 'KeyNotFound' || innerCode === 'KeyDisabled') {
    return new ServiceFailure('unusable-version', `the key version is disabled, deleted or unknown (${codes})`);
  }
  return httpFailure(status, codes, error.response?.headers.get('retry-after'));
}

/** The SDK holds back its first request's body for the sign-in challenge, and loses it if a second one overtakes. */
function firstCallAlone() {
  let first: Promise<unknown> | undefined;
  return <T>(call: () => Promise<T>): Promise<T> => {
    const result = first ? first.then(call) : call();
    first ??= result.then(ignore, ignore);
    return result;
  };
}

function ignore(): void {}

function peer<T>(loading: Promise<T>): Promise<T> {
  return optionalPeer(loading, 'CRYPTGUARD_AZURE_KEY_IDS', '@azure/keyvault-keys @azure/identity');
}

function sha256(context: string): Buffer {
  return createHash('sha256').update(context).digest();
}
