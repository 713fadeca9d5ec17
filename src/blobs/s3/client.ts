import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import {
  PutObjectCommand,
  type PutObjectOutput,
  S3,
  UploadPartCommand,
  type UploadPartOutput,
  type UploadPartRequest,
} from '@aws-sdk/client-s3';
import type { S3Settings } from '../../config/s3.js';
import { unless } from './errors.js';
import { PatientRetries } from './retry.js';

/** Some stores check a body's SHA-256 and others only its MD5, so both are sent. */
export interface Digests {
  size: number;
  sha256: string;
  md5: Buffer;
}

/** A request body in pieces. */
export interface Payload extends Digests {
  blocks: Buffer[];
}

/** The parameters that name an object in a request. */
export interface S3Object {
  Bucket: string;
  Key: string;
}

/** `closed` ends the waiting of requests that would be tried again. */
export function createClient({ endpoint, region, credentials, timeoutMs }: S3Settings, closed: AbortSignal): S3 {
  // Each download holds a connection for as long as its client likes, so a cap would let slow ones block the rest.
  const agent = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };
  const s3: S3 = new S3({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    region: region ?? (endpoint === undefined ? undefined : 'us-east-1'),
    // The SDK annotates the object it is given.
    credentials: credentials && { ...credentials },
    // Many compatible stores reject the SDK's own checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    // Waiting for "100 Continue" costs a new connection for every part.
    expectContinueHeader: false,
    requestHandler: { connectionTimeout: timeoutMs, socketTimeout: timeoutMs, httpAgent: agent, httpsAgent: agent },
    retryStrategy: new PatientRetries(timeoutMs, () => s3.config.maxAttempts(), closed),
  });
  return s3;
}

export function payloadOf(content: string | Buffer): Payload {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return { blocks: [bytes], size: bytes.length, sha256, md5: createHash('md5').update(bytes).digest() };
}

export async function putObject(s3: S3, object: S3Object, payload: Payload): Promise<PutObjectOutput> {
  const command = new PutObjectCommand({ ...object, ...describing(payload) });
  command.middlewareStack.add(signedAs(payload), { step: 'build' });
  command.middlewareStack.add(streamed(payload), { step: 'deserialize' });
  return s3.send(command);
}

export async function putPart(s3: S3, part: UploadPartRequest, payload: Payload): Promise<UploadPartOutput> {
  const command = new UploadPartCommand({ ...part, ...describing(payload) });
  command.middlewareStack.add(signedAs(payload), { step: 'build' });
  command.middlewareStack.add(streamed(payload), { step: 'deserialize' });
  return s3.send(command);
}

/** Aborts every multipart upload of the object, whoever began it. */
export async function abortUploads(s3: S3, object: S3Object): Promise<void> {
  const { Uploads = [] } = await s3.listMultipartUploads({ Bucket: object.Bucket, Prefix: object.Key });
  for (const { UploadId } of Uploads) {
    await s3.abortMultipartUpload({ ...object, UploadId }).catch(unless('NoSuchUpload'));
  }
}

function describing({ size, md5 }: Digests) {
  return { ContentLength: size, ContentMD5: md5.toString('base64') };
}

type Request = { headers: Record<string, string>; body: unknown };

function changeRequest(change: (request: Request) => void) {
  return <Args extends object, Result>(next: (args: Args) => Result) =>
    (args: Args) => {
      change((args as { request: Request }).request);
      return next(args);
    };
}

/** The SDK would send a stream unsigned, and a part damaged on the way would be stored. */
function signedAs({ sha256 }: Payload) {
  return changeRequest((request) => {
    request.headers['x-amz-content-sha256'] = sha256;
  });
}

/** The SDK never retries a stream that it is given. Added below its retry step, each attempt gets a fresh one. */
function streamed({ blocks }: Payload) {
  return changeRequest((request) => {
    request.body = Readable.from(blocks);
  });
}
