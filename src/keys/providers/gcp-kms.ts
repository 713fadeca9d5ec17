import { badSetting } from '../../config/env.js';
import type { GcpKmsSettings } from '../../config/key-services.js';
import { crc32c } from './crc32c.js';
import { errorCode, httpFailure, type KeyService, ServiceFailure } from './key-service.js';
import { optionalPeer } from './optional-peer.js';

/** Google Cloud KMS, with the context as additional authenticated data and a checksum on every field, both ways. */
export async function openGcpKms({ name, endpoint, credentialsFile, timeoutMs }: GcpKmsSettings): Promise<KeyService> {
  const kms = await optionalPeer(import('@google-cloud/kms'), 'CRYPTGUARD_GCP_KMS_KEYS', '@google-cloud/kms');
  const client = new kms.KeyManagementServiceClient({
    // REST, like the other services. Its calls take no signal, so the transport's own timeout frees a stalled socket.
    fallback: true,
    clientOptions: { transporterOptions: { timeout: timeoutMs } },
    keyFilename: credentialsFile,
    ...(endpoint && address(new URL(endpoint))),
  });
  // Left to the first call, a failure here would be an unhandled rejection, and the client would never recover.
  await client.initialize().catch(() => {
    throw badSetting('GOOGLE_APPLICATION_CREDENTIALS', 'must name usable credentials, unless the machine has its own.');
  });

  function boundTo(context: string) {
    const bytes = Buffer.from(context);
    return { name, additionalAuthenticatedData: bytes, additionalAuthenticatedDataCrc32c: checksum(bytes) };
  }

  return {
    id: `gcp-kms:${name}`,

    async encrypt(plaintext, context) {
      const request = { ...boundTo(context), plaintext, plaintextCrc32c: checksum(plaintext) };
      const [answer] = await client.encrypt(request, { retry: null });
      if (!answer.verifiedPlaintextCrc32c || !answer.verifiedAdditionalAuthenticatedDataCrc32c) throw garbled();
      return checked(answer.ciphertext, answer.ciphertextCrc32c);
    },

    async decrypt(ciphertext, context) {
      const request = { ...boundTo(context), ciphertext, ciphertextCrc32c: checksum(ciphertext) };
      const [answer] = await client.decrypt(request, { retry: null });
      return checked(answer.plaintext, answer.plaintextCrc32c);
    },

    explain(error) {
      const status = 'status' in error ? error.status : undefined;
      if (typeof status !== 'number') return undefined;
      // Both of these are INVALID_ARGUMENT; only the text tells a bad ciphertext from a request damaged on its way.
      if (status === 400 && /checksum/i.test(error.message)) return garbled();
      if (status === 400 && /Decryption failed/.test(error.message)) return new ServiceFailure('wrong-bytes');
      return httpFailure(status, errorCode(/"status":\s*"(\w+)"/.exec(error.message)?.[1]));
    },

    close: () => client.close(),
  };
}

function address({ protocol, hostname, port }: URL) {
  const secure = protocol === 'https:';
  return { protocol: secure ? 'https' : 'http', apiEndpoint: hostname, port: Number(port || (secure ? 443 : 80)) };
}

function checksum(bytes: Uint8Array) {
  return { value: crc32c(bytes) };
}

function checked(bytes: unknown, expected: { value?: unknown } | null | undefined): Uint8Array {
  if (!(bytes instanceof Uint8Array) || crc32c(bytes) !== Number(expected?.value)) throw garbled();
  return bytes;
}

function garbled(): ServiceFailure {
  return new ServiceFailure('transient', 'a CRC32C check failed in transit');
}
