import { createPublicKey } from 'node:crypto';
import { z } from 'zod';
import type { TransitSigningSettings } from '../../config/key-services.js';
import { ServiceFailure, type SigningService } from './key-service.js';
import { transitClient } from './transit-client.js';

const Key = z.object({ type: z.string(), keys: z.record(z.string(), z.unknown()) });
const Version = z.object({ public_key: z.string() });
const Signed = z.object({ signature: z.string() });

/** One version of a Transit key. A rotation inside Transit therefore changes nothing until the setting names it. */
export function openTransitSigning(settings: TransitSigningSettings): SigningService {
  const { id, call, close } = transitClient(settings);
  const { version } = settings;

  return {
    id: `${id}:v${version}`,

    async publicKey(signal) {
      const key = Key.safeParse((await call('keys', undefined, signal))?.data).data;
      if (!key) return undefined;
      if (key.type !== 'ecdsa-p256') throw new ServiceFailure('refused', 'the key must have the type ecdsa-p256');
      const pem = Version.safeParse(key.keys[version]).data?.public_key;
      if (!pem) throw new ServiceFailure('refused', 'the key has no such version');
      return createPublicKey(pem).export({ type: 'spki', format: 'der' });
    },

    async signDigest(digest, signal) {
      const body = {
        input: digest.toString('base64'),
        prehashed: true,
        hash_algorithm: 'sha2-256',
        marshaling_algorithm: 'asn1',
        key_version: version,
      };
      const signed = Signed.safeParse((await call('sign', body, signal))?.data).data;
      return signed && Buffer.from(signed.signature.replace(/^vault:v\d+:/, ''), 'base64');
    },

    close,
  };
}
