import { Readable } from 'node:stream';
import {
  type CompletedPart,
  PutObjectCommand,
  S3,
  S3ServiceException,
  UploadPartCommand,
  type UploadPartRequest,
} from '@aws-sdk/client-s3';
import type { S3Settings } from '../config/s3.js';
import { systemCode, VaultError } from '../errors.js';

/** A request body in pieces. */
export interface Payload {
  blocks: Buffer[];
  size: number;
  sha256: string;
}

/** The parameters that name an object in a request. */
export interface S3Object {
  Bucket: string;
  Key: string;
}

export function createClient({ endpoint, region, credentials, timeoutMs }: S3Settings): S3 {
  // Each download holds a connection for as long as its client likes, so a cap would let slow ones block the rest.
  const agent = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };
  return new S3({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    region: region ?? (endpoint === undefined ? undefined : 'us-east-1'),
    // The SDK annotates the object it is given.
    credentials: credentials && { ...credentials },
    // Many compatible stores reject the SDK's own checksums. All of them check the signed SHA-256 of the body.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    // Waiting for "100 Continue" costs a new connection for every part.
    expectContinueHeader: false,
    requestHandler: { connectionTimeout: timeoutMs, socketTimeout: timeoutMs, httpAgent: agent, httpsAgent: agent },
  });
}

export async function putObject(s3: S3, object: S3Object, payload: Payload): Promise<void> {
  const command = new PutObjectCommand({ ...object, ContentLength: payload.size });
  command.middlewareStack.add(signedAs(payload), { step: 'build' });
  command.middlewareStack.add(streamed(payload), { step: 'deserialize' });
  await s3.send(command);
}

export async function putPart(s3: S3, part: UploadPartRequest, payload: Payload): Promise<CompletedPart> {
  const command = new UploadPartCommand({ ...part, ContentLength: payload.size });
  command.middlewareStack.add(signedAs(payload), { step: 'build' });
  command.middlewareStack.add(streamed(payload), { step: 'deserialize' });
  return { PartNumber: part.PartNumber, ETag: (await s3.send(command)).ETag };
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

/** Whether S3 itself gave one of these error codes. A bare status may come from a proxy, or be about the bucket. */
export function isAnswer(error: unknown, ...codes: string[]): boolean {
  return error instanceof S3ServiceException && codes.includes(error.name);
}

/** For `catch`: lets one answer pass as undefined. */
export function unless(code: string): (error: unknown) => undefined {
  return (error) => (isAnswer(error, code) ? undefined : unavailable(error));
}

const ADVICE: Record<string, string> = {
  NoSuchBucket: 'Create the bucket, or correct CRYPTGUARD_S3_BUCKET.',
  AccessDenied: 'Check the policy for these credentials.',
  InvalidAccessKeyId: 'Check the AWS credentials.',
  SignatureDoesNotMatch: 'Check the AWS credentials.',
  CredentialsProviderError: 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or attach a role.',
  PermanentRedirect: "Set AWS_REGION to the bucket's region.",
  RegionMissing: "Set AWS_REGION to the bucket's region.",
};

/** For `catch`: names the cause by its code alone, since S3's messages quote requests. */
export function unavailable(cause: unknown): never {
  if (cause instanceof VaultError) throw cause;
  const reason = describe(cause);
  const advice = Object.hasOwn(ADVICE, reason) ? ` ${ADVICE[reason]}` : '';
  throw new VaultError('storage_unavailable', `An S3 request failed (${reason}).${advice}`, { cause });
}

function describe(cause: unknown): string {
  if (!(cause instanceof Error)) return 'unknown error';
  if (cause.message === 'Region is missing') return 'RegionMissing';
  const code = systemCode(cause) ?? cause.name;
  if (/^\w{1,64}$/.test(code) && !/^(Unknown|Error$)/.test(code)) return code;
  const status = (cause as Partial<S3ServiceException>).$metadata?.httpStatusCode;
  return status === undefined ? 'unknown error' : `HTTP ${status}`;
}
