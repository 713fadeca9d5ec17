import { badSetting } from '../../config/env.js';
import type { GcpKmsSettings } from '../../config/key-services.js';
import { crc32c } from './crc32c.js';
import { explainGcpError, garbled } from './gcp-errors.js';
import type { KeyService } from './key-service.js';
import { optionalPeer } from './optional-peer.js';

/** Google Cloud KMS, with the context as additional authenticated data and a checksum on every field, both ways. */
export async function openGcpKms({ name, endpoint, credentialsFile, timeoutMs }: GcpKmsSettings): Promise<KeyService> {
  const kms = await optionalPeer(import('@google-cloud/kms'), 'CRYPTGUARD_GCP_KMS_KEYS', '@google-cloud/kms');
  const client = new kms.KeyManagementServiceClient({
    // REST, like the other services. Its calls take no signal, so the transport's own timeout frees a stalled socket.
    fallback: true,
    // A redirect would carry the data key to an address that nobody configured.
    clientOptions: { transporterOptions: { timeout: timeoutMs, redirect: 'manual' } },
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

    explain: explainGcpError,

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
