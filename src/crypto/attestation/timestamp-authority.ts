import * as pki from 'pkijs';
import { VaultError } from '../../errors.js';

// Whether a certificate belongs to a timestamp authority that the reader trusts.

export type TimestampRoots = readonly pki.Certificate[];

/** Room for a system's whole bundle of roots. */
export const MAX_ROOTS_BYTES = 1024 * 1024;
const PEM_BLOCK = /-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]*)-----END CERTIFICATE-----/g;
const COMMON_NAME = '2.5.4.3';
const TIME_STAMPING = '1.3.6.1.5.5.7.3.8';
/** The library would follow certificates that issue each other for ever. */
const MAX_ISSUER_LOOKUPS = 16;
const MAX_CERTIFICATES = 10;

export function parseRoots(pem: string): TimestampRoots {
  const refusal = (problem: string) => new VaultError('invalid_request', `The file of timestamp roots ${problem}.`);
  if (pem.length > MAX_ROOTS_BYTES) throw refusal(`is larger than ${MAX_ROOTS_BYTES} bytes`);
  const roots = [...pem.matchAll(PEM_BLOCK)].map(([, encoded = ''], index) => {
    try {
      return pki.Certificate.fromBER(new Uint8Array(Buffer.from(encoded, 'base64')));
    } catch {
      throw refusal(`has a malformed certificate, number ${index + 1}`);
    }
  });
  if (roots.length === 0) throw refusal('holds no certificate as PEM');
  return roots;
}

/** Resolves with the root that vouches for the signer. The certificates in the token serve only as links to it. */
export async function assertIsAuthority(
  signer: pki.Certificate,
  inToken: pki.Certificate[],
  roots: TimestampRoots,
  at: Date,
): Promise<pki.Certificate> {
  if (inToken.length > MAX_CERTIFICATES) throw badToken(`holds more than ${MAX_CERTIFICATES} certificates`);
  if (!isOnlyForTimestamps(signer)) throw badToken('is signed with a certificate that is not for timestamps');

  let lookups = 0;
  const engine = new pki.CertificateChainValidationEngine({
    trustedCerts: [...roots],
    // The library takes the last one for the signer.
    certs: [...inToken.filter((certificate) => pki.checkCA(certificate, signer)), signer],
    checkDate: at,
    findIssuer: async (certificate, self, crypto) => {
      lookups += 1;
      return lookups > MAX_ISSUER_LOOKUPS ? [] : self.defaultFindIssuer(certificate, self, crypto);
    },
  });
  const verdict = await engine.verify().catch(() => undefined);
  const chain = verdict?.result ? verdict.certificatePath : undefined;
  const [first, ...issuers] = chain ?? [];
  const root = issuers.at(-1);
  if (first !== signer || !root || !issuers.every(mayHaveBelow)) {
    throw badToken('is not from an authority that the trusted roots vouched for at that time');
  }
  return root;
}

export function commonName({ subject }: pki.Certificate): string {
  const name = subject.typesAndValues.find(({ type }) => type === COMMON_NAME)?.value.valueBlock.value;
  return typeof name === 'string' ? name.replace(/\p{C}/gu, ' ') : 'an authority without a name';
}

export function badToken(problem: string): VaultError {
  return new VaultError('integrity_failure', `The timestamp ${problem}.`);
}

/** RFC 3161, section 2.3. Without this, any server's certificate under the same root could stamp. */
function isOnlyForTimestamps(certificate: pki.Certificate): boolean {
  const extension = certificate.extensions?.find(({ extnID }) => extnID === pki.id_ExtKeyUsage);
  const usage = extension?.parsedValue;
  return extension?.critical === true && usage instanceof pki.ExtKeyUsage && usage.keyPurposes.join() === TIME_STAMPING;
}

/** An issuer may limit how many other issuers stand between it and the signer. The library does not look at that. */
function mayHaveBelow(issuer: pki.Certificate, issuersBelow: number): boolean {
  const constraints = issuer.extensions?.find(({ extnID }) => extnID === pki.id_BasicConstraints)?.parsedValue;
  const limit = constraints instanceof pki.BasicConstraints ? constraints.pathLenConstraint : undefined;
  return typeof limit !== 'number' || issuersBelow <= limit;
}
