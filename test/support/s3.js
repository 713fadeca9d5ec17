import { randomUUID } from 'node:crypto';
import { paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';

const endpoint = process.env.CRYPTGUARD_TEST_S3_ENDPOINT;

export const s3Available = Boolean(endpoint);

if (!s3Available) {
  console.warn('Skipping the S3 tests. To run them: export CRYPTGUARD_TEST_S3_ENDPOINT=$(.ci/radosgw start)');
}

/** Creates a bucket on the test server, and returns the variables that point a vault at it. */
export async function freshBucketEnv() {
  if (!s3Available) throw new Error('CRYPTGUARD_TEST_S3_ENDPOINT is not set.');
  const env = {
    CRYPTGUARD_S3_BUCKET: `test-${randomUUID()}`,
    CRYPTGUARD_S3_ENDPOINT: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'testing',
    AWS_REGION: 'us-east-1',
  };
  const s3 = s3Client(env);
  await s3.createBucket({ Bucket: env.CRYPTGUARD_S3_BUCKET }).finally(() => s3.destroy());
  return env;
}

/** The test server keeps everything in memory, so tests that store much should give it back. */
export async function removeBucket(env) {
  const [s3, Bucket] = [s3Client(env), env.CRYPTGUARD_S3_BUCKET];
  for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket })) {
    const Objects = Contents.map(({ Key }) => ({ Key }));
    if (Objects.length > 0) await s3.deleteObjects({ Bucket, Delete: { Objects } });
  }
  await s3.deleteBucket({ Bucket }).finally(() => s3.destroy());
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
