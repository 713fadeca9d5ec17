import { expect, test } from 'vitest';
import { s3Settings } from '../../src/config/s3.js';

const bucket = { CRYPTGUARD_S3_BUCKET: 'vault' };

test('without a bucket there is no S3', () => {
  expect(s3Settings({ AWS_ACCESS_KEY_ID: 'meant-for-kms' })).toBeUndefined();
});

test('takes credentials from the given environment, or leaves them to the AWS chain', () => {
  expect(s3Settings(bucket)).toMatchObject({ credentials: undefined, region: undefined, prefix: '' });
  const aws = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AWS_SESSION_TOKEN: 'c', AWS_REGION: 'eu-west-1' };
  expect(s3Settings({ ...bucket, ...aws })).toMatchObject({
    credentials: { accessKeyId: 'a', secretAccessKey: 'b', sessionToken: 'c' },
    region: 'eu-west-1',
  });
});

test.each(['a/b', '/a/b/', 'a//b'])('the prefix %s names the folder a/b', (prefix) => {
  expect(s3Settings({ ...bucket, CRYPTGUARD_S3_PREFIX: prefix }).prefix).toBe('a/b/');
});

test.each([
  ['CRYPTGUARD_S3_BUCKET', { CRYPTGUARD_S3_ENDPOINT: 'http://127.0.0.1:9000' }],
  ['CRYPTGUARD_S3_BUCKET', { CRYPTGUARD_S3_BUCKET: 's3://vault/folder' }],
  ['CRYPTGUARD_S3_ENDPOINT', { ...bucket, CRYPTGUARD_S3_ENDPOINT: 'localhost:9000' }],
  ['CRYPTGUARD_S3_PREFIX', { ...bucket, CRYPTGUARD_S3_PREFIX: 'a/../b' }],
  ['CRYPTGUARD_S3_BUFFER_BYTES', { ...bucket, CRYPTGUARD_S3_BUFFER_BYTES: '1024' }],
  ['CRYPTGUARD_S3_TIMEOUT_SECONDS', { ...bucket, CRYPTGUARD_S3_TIMEOUT_SECONDS: '0' }],
  ['AWS_SECRET_ACCESS_KEY', { ...bucket, AWS_ACCESS_KEY_ID: 'a' }],
])('names %s when it is wrong', (name, env) => {
  expect(() => s3Settings(env)).toThrow(name);
});
