import { randomUUID } from 'node:crypto';
import { S3 } from '@aws-sdk/client-s3';

const endpoint = process.env.CRYPTGUARD_TEST_S3_ENDPOINT;

export const s3Available = Boolean(endpoint);

if (!s3Available && process.env.MODE !== 'services') {
  console.warn('Skipping the S3 tests. To run them: export CRYPTGUARD_TEST_S3_ENDPOINT=$(.ci/radosgw start)');
}

function testServer() {
  if (!s3Available) throw new Error('CRYPTGUARD_TEST_S3_ENDPOINT is not set.');
  return {
    CRYPTGUARD_S3_ENDPOINT: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'testing',
    AWS_REGION: 'us-east-1',
  };
}

/** Creates a bucket, and returns the variables that point a vault at it. `lock` sets a default retention of a day. */
export async function freshBucketEnv(server = testServer(), { versioning, lock, kmsKey } = {}) {
  const [s3, Bucket] = [s3Client(server), `test-${randomUUID()}`];
  await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: lock });
  if (versioning) await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
  if (lock) {
    const Rule = { DefaultRetention: { Mode: 'COMPLIANCE', Days: 1 } };
    await s3.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration: { ObjectLockEnabled: 'Enabled', Rule } });
  }
  if (kmsKey) {
    const Rules = [{ ApplyServerSideEncryptionByDefault: { SSEAlgorithm: 'aws:kms', KMSMasterKeyID: kmsKey } }];
    await s3.putBucketEncryption({ Bucket, ServerSideEncryptionConfiguration: { Rules } });
  }
  s3.destroy();
  return { ...server, CRYPTGUARD_S3_BUCKET: Bucket };
}

/** The test server keeps everything in memory, so tests that store much should give it back. */
export async function removeBucket(env, { versioning } = {}) {
  const [s3, Bucket] = [s3Client(env), env.CRYPTGUARD_S3_BUCKET];
  for (let more = true; more; ) {
    const page = await (versioning ? s3.listObjectVersions({ Bucket }) : s3.listObjectsV2({ Bucket }));
    const { Contents = [], Versions = [], DeleteMarkers = [] } = page;
    const Objects = [...Contents, ...Versions, ...DeleteMarkers].map(({ Key, VersionId }) => ({ Key, VersionId }));
    if (Objects.length > 0) await s3.deleteObjects({ Bucket, Delete: { Objects } });
    more = page.IsTruncated;
  }
  await s3.deleteBucket({ Bucket }).finally(() => s3.destroy());
}

/** The keys of a bucket's objects and unfinished uploads. With `versioning`, of its versions and delete markers. */
export async function keysIn(env, { versioning } = {}) {
  const [s3, Bucket] = [s3Client(env), env.CRYPTGUARD_S3_BUCKET];
  const page = await (versioning ? s3.listObjectVersions({ Bucket }) : s3.listObjectsV2({ Bucket }));
  const { Contents = [], Versions = [], DeleteMarkers = [] } = page;
  const { Uploads = [] } = await s3.listMultipartUploads({ Bucket }).finally(() => s3.destroy());
  return [...Contents, ...Versions, ...DeleteMarkers, ...Uploads].map(({ Key }) => Key);
}

/** A plain client, for looking at a bucket or tampering with it behind the vault's back. */
export function s3Client(env) {
  return new S3({
    endpoint: env.CRYPTGUARD_S3_ENDPOINT,
    region: env.AWS_REGION,
    credentials: { accessKeyId: env.AWS_ACCESS_KEY_ID, secretAccessKey: env.AWS_SECRET_ACCESS_KEY },
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}
