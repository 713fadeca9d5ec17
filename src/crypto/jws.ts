import { verify } from 'node:crypto';
import { VaultError } from '../errors.js';
import type { SigningKey, TrustedKey } from './signing-keys.js';

// A compact JWS with one possible header for each key and type, so that no kind of receipt passes for another.
// Nothing in it is parsed before its signature is checked, and nothing in it chooses an algorithm.
const COMPACT = /^([\w-]+)\.([\w-]+)\.([\w-]{86})$/;
const dsaEncoding = 'ieee-p1363';

const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
const headerOf = ({ kid }: TrustedKey, typ: string | undefined) => encode({ alg: 'ES256', kid, typ });

/** A document's receipt has no `type`. */
export async function signJws(payload: { v: 1 }, key: SigningKey, type?: string): Promise<string> {
  const signed = `${headerOf(key, type)}.${encode(payload)}`;
  const signature = await key.sign(Buffer.from(signed), dsaEncoding);
  return `${signed}.${signature.toString('base64url')}`;
}

export function verifyJws<Payload extends { v: 1 }>(
  jws: string,
  trusted: readonly TrustedKey[],
  type?: string,
): Payload {
  const [, header, payload, signature] = COMPACT.exec(jws) ?? [];
  if (!header || !payload || !signature) throw refused("The receipt's signature is not valid.");
  const key = trusted.find((candidate) => headerOf(candidate, type) === header)?.publicKey;
  if (!key) throw refused(`The receipt is ${type ? 'of another kind, or ' : ''}signed by a key that is not trusted.`);

  const signed = Buffer.from(`${header}.${payload}`);
  if (!verify('sha256', signed, { key, dsaEncoding }, Buffer.from(signature, 'base64url'))) {
    throw refused("The receipt's signature is not valid.");
  }
  const opened: Payload = JSON.parse(Buffer.from(payload, 'base64url').toString());
  if (opened.v !== 1) throw refused('The receipt is of an unknown version.');
  return opened;
}

function refused(finding: string): VaultError {
  return new VaultError('integrity_failure', finding);
}
