import { beforeAll, describe } from 'vitest';
import { contract } from '../blobs/contract.js';
import { s3BackEnd } from '../blobs/s3-back-end.js';
import { freshBucketEnv } from '../support/s3.js';
import { startMinio } from './support/minio.js';
import { vaultSuite, wrongSettingsSuite } from './support/s3-suite.js';

let server;
beforeAll(async () => {
  server = await startMinio();
});

describe.each([
  ['MinIO', {}],
  ['MinIO with versioning', { versioning: true }],
  ['MinIO with SSE-KMS', { kmsKey: 'test-key' }],
])('on %s', (_, options) => {
  describe('the blob store', () => contract(async () => s3BackEnd(await freshBucketEnv(server, options), options)));
  describe('a vault', () => vaultSuite(() => server, options));
});
wrongSettingsSuite(() => server);
