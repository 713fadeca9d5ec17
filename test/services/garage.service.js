import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { contract } from '../blobs/contract.js';
import { s3BackEnd } from '../blobs/s3-back-end.js';
import { freshBucketEnv } from '../support/s3.js';
import { startGarage } from './support/garage.js';
import { vaultSuite, wrongSettingsSuite } from './support/s3-suite.js';

let server;
beforeAll(async () => {
  server = await startGarage();
});

describe('the blob store on Garage', () => contract(async () => s3BackEnd(await freshBucketEnv(server))));
describe('a vault on Garage', () => vaultSuite(() => server));
wrongSettingsSuite(() => server, [['region', () => ({ AWS_REGION: undefined }), 'Set AWS_REGION to "garage".']]);

test.each([-72, -1, 1])('a clock that is off by %i hours is named', async (hours) => {
  const store = s3BackEnd(await freshBucketEnv(server)).open();
  onTestFinished(() => vi.useRealTimers() && store.close());
  vi.setSystemTime(Date.now() + hours * 3_600_000);
  await store.ping();
  expect(await store.notices()).toEqual([expect.stringMatching(/clock differs.*NTP/)]);
});
