import { createPublicKey, hash, type KeyObject, verify } from 'node:crypto';
import { derToJose } from 'ecdsa-sig-formatter';
import { type SignatureForm, type SigningKey, trustedKey } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';
import { ServiceFailure, type SigningService } from './key-service.js';
import { ServiceCalls } from './service-calls.js';

/** A signing key that never leaves its service. The service sees only hashes, since a delivery receipt holds a name. */
export async function openRemoteSigningKey(service: SigningService, timeoutMs: number): Promise<SigningKey> {
  const calls = new ServiceCalls(service, timeoutMs);
  const close = async () => service.close?.();
  const publicKey = await fetchPublicKey(service, calls).catch(async (error) => {
    await close();
    throw error;
  });

  async function sign(message: Buffer, form: SignatureForm): Promise<Buffer> {
    const digest = hash('sha256', message, 'buffer');
    const der = await calls.make((signal) => service.signDigest(digest, signal));
    if (der instanceof ServiceFailure) throw calls.unavailable('sign', der);
    // An alias may point at another key by now. A receipt by that key would make its document unreadable for good.
    if (!verify('sha256', message, publicKey, der)) {
      throw calls.unavailable('sign', new ServiceFailure('refused', 'it signs with another key than at the start'));
    }
    return form === 'der' ? der : Buffer.from(derToJose(der, 'ES256'), 'base64url');
  }

  return { ...(await trustedKey(publicKey)), sign, close };
}

async function fetchPublicKey(service: SigningService, calls: ServiceCalls): Promise<KeyObject> {
  const spki = await calls.make((signal) => service.publicKey(signal));
  if (spki instanceof ServiceFailure) throw calls.unavailable('give the public signing key', spki);
  const key = createPublicKey({ key: spki, format: 'der', type: 'spki' });
  if (key.asymmetricKeyDetails?.namedCurve !== 'prime256v1') {
    throw new VaultError('invalid_setting', `The signing key ${service.id} must be an ECDSA key on the curve P-256.`);
  }
  return key;
}
