import type { KMSServiceException } from '@aws-sdk/client-kms';
import { badSetting } from '../../config/env.js';
import type { AwsKmsSettings } from '../../config/key-services.js';
import { errorCode, httpFailure, type KeyService, ServiceFailure } from './key-service.js';

/** AWS KMS, with the context as encryption context: CloudTrail records it, and a key policy can demand it. */
export async function openAwsKms(settings: AwsKmsSettings): Promise<KeyService> {
  const kms = await import('@aws-sdk/client-kms');
  const { keyId, endpoint, region, credentials } = settings;
  const client = new kms.KMSClient({ endpoint, region, credentials, maxAttempts: 1 });
  await client.config.region().catch(() => {
    throw badSetting('AWS_REGION', 'must be set, unless CRYPTGUARD_AWS_KMS_KEY_ID holds ARNs.');
  });

  // An alias may have been re-pointed since it wrapped a key. Its earlier target must then be listed too.
  const candidates = /(^|:)alias\//.test(keyId) ? new Set([keyId, ...settings.allKeyIds]) : [keyId];

  return {
    id: `aws-kms:${keyId}`,

    async encrypt(key, context, abortSignal) {
      const input = { KeyId: keyId, Plaintext: key, EncryptionContext: { cryptguard: context } };
      return (await client.send(new kms.EncryptCommand(input), { abortSignal })).CiphertextBlob;
    },

    async decrypt(wrapped, context, abortSignal) {
      // Without a KeyId, KMS would use whichever key the ciphertext names, even one in an attacker's account.
      for (const KeyId of candidates) {
        const input = { KeyId, CiphertextBlob: wrapped, EncryptionContext: { cryptguard: context } };
        try {
          return (await client.send(new kms.DecryptCommand(input), { abortSignal })).Plaintext;
        } catch (error) {
          if (!(error instanceof kms.IncorrectKeyException)) throw error;
        }
      }
      throw new ServiceFailure(
        'refused',
        'another KMS key wrapped this key. If an alias was re-pointed, add its earlier target to CRYPTGUARD_AWS_KMS_KEY_ID',
      );
    },

    explain(error) {
      if (error instanceof kms.InvalidCiphertextException) return new ServiceFailure('wrong-bytes');
      // KMS throttles with HTTP 400.
      if (error.name === 'ThrottlingException')
        return new ServiceFailure('transient', 'throttled (ThrottlingException)');
      const status = (error as Partial<KMSServiceException>).$metadata?.httpStatusCode;
      return status === undefined ? undefined : httpFailure(status, errorCode(error.name));
    },

    close: () => client.destroy(),
  };
}
