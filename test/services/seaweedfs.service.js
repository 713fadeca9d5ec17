import { beforeAll, describe } from 'vitest';
import { contract } from '../blobs/contract.js';
import { s3BackEnd } from '../blobs/s3-back-end.js';
import { freshBucketEnv } from '../support/s3.js';
import { vaultSuite, wrongSettingsSuite } from './support/s3-suite.js';
import { SEAWEEDFS_USER, startSeaweedFs } from './support/seaweedfs.js';

let server;
beforeAll(async () => {
  server = await startSeaweedFs();
});

describe('the blob store on SeaweedFS', () =>
  contract(async () => s3BackEnd(await freshBucketEnv(server), { user: SEAWEEDFS_USER })));
describe('a vault on SeaweedFS', () => vaultSuite(() => server));
describe('a vault on SeaweedFS with versioning', () => vaultSuite(() => server, { versioning: true }));
wrongSettingsSuite(() => server);
