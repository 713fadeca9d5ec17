import { randomBytes, randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { S3Store } from '../../src/blobs/s3/store.js';
import { s3Settings } from '../../src/config/s3.js';
import { holds, put } from '../blobs/helpers.js';
import { freshBucketEnv, s3Client } from '../support/s3.js';
import { startMinio } from './support/minio.js';
import { LARGE, proxied, REQUESTS, refuse, SMALL } from './support/s3-suite.js';

const OUTAGE = { code: 'storage_unavailable' };
const BUCKETS = [
  ['plain', {}],
  ['SSE-KMS', { kmsKey: 'test-key' }],
];
const always = () => true;

let server;
beforeAll(async () => {
  server = await startMinio();
});

async function openStore(options, variables) {
  const bucket = await freshBucketEnv(server, options);
  const wire = await proxied(bucket);
  const store = new S3Store(s3Settings({ ...wire.env, ...variables }));
  onTestFinished(() => store.close());
  return { store, bucket, ...wire };
}

/** Makes MinIO a store that checks no digest: the proxy takes each body, damaged or not, and sends it on as its own. */
function ignoringDigests(bucket, damages) {
  const s3 = s3Client(bucket);
  return async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, bucket.CRYPTGUARD_S3_ENDPOINT);
    const Body = await buffer(request);
    if (damages(request)) Body[0] ^= 1;
    const object = { Bucket: bucket.CRYPTGUARD_S3_BUCKET, Key: pathname.split('/').slice(2).join('/'), Body };
    const part = { UploadId: searchParams.get('uploadId'), PartNumber: Number(searchParams.get('partNumber')) };
    const stored = await (part.UploadId ? s3.uploadPart({ ...object, ...part }) : s3.putObject(object));
    if (stored.ServerSideEncryption) response.setHeader('x-amz-server-side-encryption', stored.ServerSideEncryption);
    response.setHeader('etag', stored.ETag).end();
  };
}

describe.each(BUCKETS)('a %s bucket', (_, options) => {
  const isPut = ({ method }) => method === 'PUT';

  test.each([
    ['put', SMALL],
    ['part', LARGE],
  ])('that ignores digests is believed only when a %s is whole', async (kind, content) => {
    const { store, bucket, fault } = await openStore(options);
    fault(isPut, ignoringDigests(bucket, REQUESTS[kind]));
    await expect(put(store, content)).rejects.toThrow('does not hold the bytes');
    fault(
      isPut,
      ignoringDigests(bucket, () => false),
    );
    expect(await holds(store, await put(store, content), content)).toBe(true);
  });

  test('that ignores digests is sent a damaged checkpoint again', async () => {
    const { store, bucket, fault } = await openStore(options);
    let sent = 0;
    const isFirst = (request) => REQUESTS.checkpoint(request) && ++sent === 1;
    fault(isPut, ignoringDigests(bucket, isFirst));
    await store.writeCheckpoint('note\n');
    expect([await store.readCheckpoint(), sent]).toEqual(['note\n', 2]);
  });

  test.each([200, 500])('does not pass off an older object when a completion fails with %i', async (status) => {
    const { store, fault } = await openStore(options);
    const id = await put(store, randomBytes(LARGE.length));
    fault(REQUESTS.complete, (request, response) => refuse(request, response, status, 'InternalError'));
    await expect(put(store, LARGE, { id })).rejects.toMatchObject(OUTAGE);
  });

  test('that leaves out a part is caught', async () => {
    const { store, bucket, fault } = await openStore(options);
    const [s3, id] = [s3Client(bucket), randomUUID()];
    fault(REQUESTS.complete, async (request, response) => {
      const UploadId = new URL(request.url, bucket.CRYPTGUARD_S3_ENDPOINT).searchParams.get('uploadId');
      const upload = { Bucket: bucket.CRYPTGUARD_S3_BUCKET, Key: `blobs/${id}`, UploadId };
      const { Parts } = await s3.listParts(upload);
      const MultipartUpload = { Parts: [{ PartNumber: 1, ETag: Parts[0].ETag }] };
      const { ETag } = await s3.completeMultipartUpload({ ...upload, MultipartUpload });
      response.end(`<CompleteMultipartUploadResult><ETag>${ETag}</ETag></CompleteMultipartUploadResult>`);
    });
    await expect(put(store, LARGE, { id })).rejects.toThrow('does not hold the bytes');
  });
});

test('a store whose ETags are no MD5 has its blobs read back', async () => {
  const { store, fault, proxy } = await openStore();
  const answered = (headers) => Object.assign(headers, { etag: '"opaque"' });
  fault(REQUESTS.put, (_request, _response, forward) => forward({ answered }));
  await put(store, SMALL);
  expect(proxy.requests.at(-1)).toMatchObject({ method: 'GET', path: expect.stringContaining('/blobs/') });
});

describe('throttling', () => {
  test.each([
    ['put', 503, 'SlowDown', SMALL],
    ['part', 503, 'SlowDownWrite', LARGE],
    ['complete', 503, 'TooManyRequests', LARGE],
    ['get', 429, undefined, SMALL],
  ])('of a %s with %i %s is waited out', async (kind, status, code, content) => {
    const { store, fault } = await openStore();
    const hits = fault(REQUESTS[kind], (request, response) => refuse(request, response, status, code), 5);
    expect(await holds(store, await put(store, content), content)).toBe(true);
    expect(hits()).toBe(5);
  });

  test('sends nothing before the time that Retry-After names', async () => {
    const { store, fault } = await openStore();
    const arrivals = [];
    fault(always, (request, response, forward) =>
      arrivals.push(Date.now()) === 1 ? refuse(request, response, 503, undefined, { 'retry-after': '1' }) : forward(),
    );
    await store.ping();
    expect(arrivals[1] - arrivals[0]).toBeGreaterThanOrEqual(1000);
  });

  test.each([
    ['does not end', {}, 6],
    ['asks for an hour', { 'retry-after': '3600' }, 1],
  ])('that %s is an outage, from which the store recovers', async (_, headers, mostAttempts) => {
    const { store, fault, heal } = await openStore({}, { CRYPTGUARD_S3_TIMEOUT_SECONDS: '1' });
    const hits = fault(always, (request, response) => refuse(request, response, 503, 'SlowDown', headers));
    await expect(store.ping()).rejects.toThrow('SlowDown');
    expect(hits()).toBeLessThanOrEqual(mostAttempts);
    heal();
    await store.ping();
  });

  test('does not keep a closed store waiting', async () => {
    const { store, fault } = await openStore({}, { CRYPTGUARD_S3_TIMEOUT_SECONDS: '3600' });
    const hits = fault(always, (request, response) => refuse(request, response, 429, '', { 'retry-after': '3000' }));
    const failed = expect(store.ping()).rejects.toMatchObject(OUTAGE);
    await expect.poll(hits).toBe(1);
    await store.close();
    await failed;
  });
});

test.each([200, 404])('an endpoint that serves a web page with status %i is named', async (status) => {
  const { store, fault } = await openStore();
  fault(always, (_request, response) => response.writeHead(status).end('<html><body>Console</body></html>'));
  await expect(store.ping()).rejects.toThrow("port of the store's S3 API");
});
