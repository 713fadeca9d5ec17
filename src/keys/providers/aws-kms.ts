import type { KMSServiceException } from '@aws-sdk/client-kms';
import { badSetting } from '../../config/env.js';
import type { AwsKmsSettings } from '../../config/key-services.js';
import {
  errorCode,
  httpFailure,
  type KeyService,
  ServiceFailure,
  type SigningService,
  throttled,
} from './key-service.js';

/** The key is disabled, awaits deletion, has lost its imported material, or is gone. */
const UNUSABLE_KEY = ['DisabledException', 'KMSInvalidStateException', 'NotFoundException'];

/** AWS KMS, with the context as encryption context: CloudTrail records it, and a key policy can demand it. */
export async function openAwsKms(settings: AwsKmsSettings): Promise<KeyService> {
  const { kms, client, renewIfExpired } = await connect(settings, 'CRYPTGUARD_AWS_KMS_KEY_ID');
  const { keyId } = settings;

  // An alias may have been re-pointed since it wrapped a key. Its earlier target must then be listed too.
  const candidates = /(^|:)alias\//.test(keyId) ? new Set([keyId, ...settings.allKeyIds]) : [keyId];

  return {
    id: `aws-kms:${keyId}`,

    async encrypt(key, context, abortSignal) {
      const input = { KeyId: keyId, Plaintext: key, EncryptionContext: { cryptguard: context } };
      const answer = await client.send(new kms.EncryptCommand(input), { abortSignal }).catch(renewIfExpired);
      return answer.CiphertextBlob;
    },

    async decrypt(wrapped, context, abortSignal) {
      let unusable: unknown;
      // Without a KeyId, KMS would use whichever key the ciphertext names, even one in an attacker's account.
      for (const KeyId of candidates) {
        const input = { KeyId, CiphertextBlob: wrapped, EncryptionContext: { cryptguard: context } };
        try {
          const answer = await client.send(new kms.DecryptCommand(input), { abortSignal }).catch(renewIfExpired);
          return answer.Plaintext;
        } catch (error) {
          if (error instanceof kms.IncorrectKeyException) continue;
          if (!isUnusableKey(error)) throw error;
          // A candidate that is disabled, or in another Region, must not hide the right one behind it.
          unusable ??= error;
        }
      }
      throw unusable ?? wrappedByAnotherKey();
    },

    explain,

    close: () => client.destroy(),
  };
}

/** A key with the spec ECC_NIST_P256 and the usage SIGN_VERIFY. */
export async function openAwsKmsSigning(settings: AwsKmsSettings): Promise<SigningService> {
  const { kms, client, renewIfExpired } = await connect(settings, 'CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID');
  const KeyId = settings.keyId;

  return {
    id: `aws-kms:${KeyId}`,

    async publicKey(abortSignal) {
      const answer = await client.send(new kms.GetPublicKeyCommand({ KeyId }), { abortSignal }).catch(renewIfExpired);
      if (answer.KeyUsage !== 'SIGN_VERIFY')
        throw new ServiceFailure('refused', 'the key must have the usage SIGN_VERIFY');
      return answer.PublicKey;
    },

    async signDigest(digest, abortSignal) {
      const input = { KeyId, Message: digest, MessageType: 'DIGEST', SigningAlgorithm: 'ECDSA_SHA_256' } as const;
      const answer = await client.send(new kms.SignCommand(input), { abortSignal }).catch(renewIfExpired);
      return answer.Signature;
    },

    explain,

    close: () => client.destroy(),
  };
}

async function connect(settings: AwsKmsSettings, setting: string) {
  const kms = await import('@aws-sdk/client-kms');
  const { endpoint, region, credentials } = settings;
  // Retries are those of ServiceCalls. Without `ignoreCache`, the SDK would never read a renewed credentials file.
  const config = { endpoint, region, credentials, maxAttempts: 1, ignoreCache: true };
  const client = new kms.KMSClient(config);
  await client.config.region().catch(() => {
    throw badSetting('AWS_REGION', `must be set, unless ${setting} holds ARNs.`);
  });

  /** The SDK renews credentials whose end it knows. Those in a profile's file do not say when they expire. */
  async function renewIfExpired(error: Error): Promise<never> {
    if (credentials || error.name !== 'ExpiredTokenException') throw error;
    await client.config.credentials({ forceRefresh: true });
    throw new ServiceFailure('transient', 'the credentials have expired (ExpiredTokenException)');
  }

  return { kms, client, renewIfExpired };
}

function explain(error: Error): ServiceFailure | undefined {
  const { $metadata, $response } = error as Partial<KMSServiceException>;
  const status = $metadata?.httpStatusCode;
  if (status === undefined) return undefined;

  if (error.name === 'InvalidCiphertextException') return new ServiceFailure('wrong-bytes');
  if (isUnusableKey(error)) return new ServiceFailure('unusable-version', `the key cannot be used (${error.name})`);
  // The SDK has just learnt how far this machine's clock is off, and signs the next request accordingly.
  if ($metadata && 'clockSkewCorrected' in $metadata && /Signature/.test(error.name)) {
    return new ServiceFailure('transient', `this machine's clock is wrong (${errorCode(error.name)})`);
  }
  const retryAfter = $response?.headers['retry-after'];
  // KMS throttles with HTTP 400.
  if (error.name === 'ThrottlingException') return throttled('throttled (ThrottlingException)', retryAfter);
  return httpFailure(status, errorCode(error.name), retryAfter);
}

function isUnusableKey(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  // KMS does not reveal whether the key that a ciphertext names exists. It denies access, and says that it may not.
  if (error.name === 'AccessDeniedException') return /does not exist/.test(error.message);
  return UNUSABLE_KEY.includes(error.name);
}

function wrappedByAnotherKey(): ServiceFailure {
  return new ServiceFailure(
    'unusable-version',
    'another KMS key wrapped this key. If an alias was re-pointed, add its earlier target to CRYPTGUARD_AWS_KMS_KEY_ID',
  );
}
