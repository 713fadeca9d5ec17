import { Integer, Null, ObjectIdentifier, OctetString, Sequence } from 'asn1js';
import * as pki from 'pkijs';
import { VaultError } from '../../errors.js';
import { digest } from '../hashes.js';
import { assertIsAuthority, badToken, commonName, type TimestampRoots } from './timestamp-authority.js';

// RFC 3161: an authority's signed statement that it saw the SHA-256 of a text at a time.

export interface Timestamp {
  /** By the authority's clock. */
  at: Date;
  /** How far off the authority says that its clock may be. 0 if it does not say. */
  accuracyMs: number;
  /** The common names of the signer, and of the reader's root that vouches for it. */
  authority: string;
  root: string;
}

export const MAX_TOKEN_BYTES = 32 * 1024;
const STRONG_HASHES: Record<string, string> = {
  [pki.id_sha256]: 'SHA-256',
  [pki.id_sha384]: 'SHA-384',
  [pki.id_sha512]: 'SHA-512',
};
const ATTRIBUTES = {
  contentType: '1.2.840.113549.1.9.3',
  signingCertificate: '1.2.840.113549.1.9.16.2.12',
  signingCertificateV2: '1.2.840.113549.1.9.16.2.47',
};

/** The nonce's first byte must be from 1 to 127, which makes it a positive DER integer as it stands. */
export function timestampRequest(text: string, nonce: Buffer): Buffer {
  const request = new pki.TimeStampReq({
    version: 1,
    messageImprint: new pki.MessageImprint({
      hashAlgorithm: new pki.AlgorithmIdentifier({ algorithmId: pki.id_sha256, algorithmParams: new Null() }),
      hashedMessage: new OctetString({ valueHex: digest('sha256', text) }),
    }),
    nonce: new Integer({ valueHex: nonce }),
    certReq: true,
  });
  return Buffer.from(request.toSchema().toBER());
}

/** Takes the token out of an authority's answer. It has yet to be checked. */
export function tokenOfResponse(response: Uint8Array): Buffer {
  const { status, timeStampToken } = decode(response, (der) => pki.TimeStampResp.fromBER(der));
  const isGranted = status.status === pki.PKIStatus.granted || status.status === pki.PKIStatus.grantedWithMods;
  if (!isGranted || !timeStampToken) throw badToken(`was refused by the authority, with status ${status.status}`);
  return Buffer.from(timeStampToken.toSchema().toBER());
}

/**
 * Fails unless the token is for this text, and its signer was a timestamp authority under one of `roots` at that time.
 * Whoever asked for the token also gives the nonce. Revocation is not looked up.
 */
export async function checkTimestamp(
  token: Uint8Array,
  text: string,
  roots: TimestampRoots,
  nonce?: Buffer,
): Promise<Timestamp> {
  const { signed, info } = decode(token, readToken);
  const { hashAlgorithm, hashedMessage } = info.messageImprint;
  if (hashAlgorithm.algorithmId !== pki.id_sha256 || !digest('sha256', text).equals(bytesOf(hashedMessage))) {
    throw badToken('is for another checkpoint');
  }
  if (nonce) {
    const isEchoed = info.nonce !== undefined && nonce.equals(bytesOf(info.nonce));
    if (!isEchoed) throw badToken('answers another request');
  }

  const signer = await verifiedSigner(signed, text);
  const certificates = (signed.certificates ?? []).filter((item) => item instanceof pki.Certificate);
  const root = await assertIsAuthority(signer, certificates, roots, info.genTime);
  const { seconds = 0, millis = 0, micros = 0 } = info.accuracy ?? {};
  const accuracyMs = Math.max(0, Math.ceil(seconds * 1000 + millis + micros / 1000));
  return { at: info.genTime, accuracyMs, authority: commonName(signer), root: commonName(root) };
}

function readToken(der: ArrayBuffer): { signed: pki.SignedData; info: pki.TSTInfo } {
  const { contentType, content } = pki.ContentInfo.fromBER(der);
  const signed = new pki.SignedData({ schema: content });
  const { eContentType, eContent } = signed.encapContentInfo;
  if (contentType !== pki.id_ContentType_SignedData || eContentType !== pki.id_eContentType_TSTInfo || !eContent) {
    throw badToken('is a signed message of another kind');
  }
  const info = pki.TSTInfo.fromBER(eContent.getValue());
  if (info.version !== 1 || Number.isNaN(info.genTime.getTime())) throw badToken('has no usable time');
  return { signed, info };
}

async function verifiedSigner(signed: pki.SignedData, text: string): Promise<pki.Certificate> {
  const [signerInfo, ...others] = signed.signerInfos;
  if (!signerInfo || others.length > 0) throw badToken('must have exactly one signer');
  if (!STRONG_HASHES[signerInfo.digestAlgorithm.algorithmId]) throw badToken('is signed with a weak hash');
  if (!signed.certificates?.length) throw badToken("does not hold its signer's certificate");

  const data = new Uint8Array(Buffer.from(text)).buffer;
  const result = await signed.verify({ signer: 0, data, extendedMode: true }).catch(() => undefined);
  const signer = result?.signatureVerified ? result.signerCertificate : undefined;
  if (!signer) throw badToken('has no valid signature');

  const attribute = (type: string) => signerInfo.signedAttrs?.attributes.find((item) => item.type === type)?.values[0];
  // The type beside the content is not signed. This one is.
  const signedType = attribute(ATTRIBUTES.contentType);
  if (!(signedType instanceof ObjectIdentifier) || signedType.getValue() !== pki.id_eContentType_TSTInfo) {
    throw badToken('is a signed message of another kind');
  }
  const isNamed =
    (await namesCertificate(attribute(ATTRIBUTES.signingCertificateV2), 'SHA-256', signer)) ||
    (await namesCertificate(attribute(ATTRIBUTES.signingCertificate), 'SHA-1', signer));
  if (!isNamed) throw badToken("does not name its signer's certificate");
  return signer;
}

/** Whether the first certificate that a signing-certificate attribute names is the signer's (RFC 5035, section 3). */
async function namesCertificate(attribute: unknown, defaultHash: string, signer: pki.Certificate): Promise<boolean> {
  const itemsOf = (value: unknown) => (value instanceof Sequence ? value.valueBlock.value : []);
  const [certificateIds] = itemsOf(attribute);
  const [signerId] = itemsOf(certificateIds);
  // An id is a hash, with its algorithm before it unless that is the default.
  const [first, second] = itemsOf(signerId);
  const [algorithm] = itemsOf(first);
  const hash = algorithm ? second : first;
  const name = algorithm instanceof ObjectIdentifier ? STRONG_HASHES[algorithm.getValue()] : defaultHash;
  if (!name || !(hash instanceof OctetString)) return false;
  return Buffer.from(await crypto.subtle.digest(name, signer.toSchema().toBER())).equals(bytesOf(hash));
}

function decode<T>(bytes: Uint8Array, read: (der: ArrayBuffer) => T): T {
  if (bytes.length > MAX_TOKEN_BYTES) throw badToken(`is larger than ${MAX_TOKEN_BYTES} bytes`);
  try {
    return read(new Uint8Array(bytes).buffer);
  } catch (error) {
    throw error instanceof VaultError ? error : badToken('is not in the format of RFC 3161');
  }
}

const bytesOf = (value: OctetString | Integer) => Buffer.from(value.valueBlock.valueHexView);
