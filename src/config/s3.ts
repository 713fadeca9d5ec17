import { type AwsCredentials, awsCredentials } from './aws.js';
import { badSetting, type Env, httpUrl, integer, text } from './env.js';

const MiB = 1024 * 1024;

export interface S3Settings {
  bucket: string;
  /** Empty, or ends in a slash. */
  prefix: string;
  endpoint?: string;
  /** Where these two are missing, the AWS SDK looks for them in its usual places. */
  region?: string;
  credentials?: AwsCredentials;
  /** The most ciphertext that all uploads together hold in memory. */
  bufferBytes: number;
  /** How long a request may go without progress. */
  timeoutMs: number;
}

/** Undefined when blobs are kept on disk. */
export function s3Settings(env: Env): S3Settings | undefined {
  const bucket = text(env, 'CRYPTGUARD_S3_BUCKET');
  const endpoint = httpUrl(env, 'CRYPTGUARD_S3_ENDPOINT');
  if (bucket === undefined) {
    if (endpoint === undefined) return undefined;
    throw badSetting('CRYPTGUARD_S3_BUCKET', 'must name a bucket, because CRYPTGUARD_S3_ENDPOINT is set.');
  }
  if (!/^[\w.-]{3,255}$/.test(bucket)) {
    throw badSetting('CRYPTGUARD_S3_BUCKET', 'must be a bare bucket name. A folder goes in CRYPTGUARD_S3_PREFIX.');
  }
  return {
    bucket,
    prefix: prefix(env),
    endpoint,
    region: text(env, 'AWS_REGION'),
    credentials: awsCredentials(env),
    bufferBytes: integer(env, 'CRYPTGUARD_S3_BUFFER_BYTES', 256 * MiB, 32 * MiB),
    timeoutMs: integer(env, 'CRYPTGUARD_S3_TIMEOUT_SECONDS', 30, 1, 3600) * 1000,
  };
}

function prefix(env: Env): string {
  const folders = (text(env, 'CRYPTGUARD_S3_PREFIX') ?? '').split('/').filter((folder) => folder !== '');
  if (!folders.every((folder) => /^[\w-][\w.-]*$/.test(folder))) {
    throw badSetting(
      'CRYPTGUARD_S3_PREFIX',
      'must be a path of letters, digits, "-", "_" and ".", such as vaults/main.',
    );
  }
  return folders.map((folder) => `${folder}/`).join('');
}
