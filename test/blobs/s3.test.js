import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { S3Store } from '../../src/blobs/s3/store.js';
import { s3Settings } from '../../src/config/s3.js';
import { startProxy } from '../support/proxy.js';
import { freshBucketEnv, removeBucket, s3Available, s3Client } from '../support/s3.js';
import { collect, holds, KiB, MiB, put, readRange } from './helpers.js';

const OUTAGE = { code: 'storage_unavailable' };
const isPart = (path) => path.includes('partNumber=');

describe.runIf(s3Available)('the S3 store', () => {
  const bytes = randomBytes(12 * MiB);
  let env;
  let proxy;
  let store;

  function openStore(settings = {}, variables = {}) {
    const configured = s3Settings({ ...env, CRYPTGUARD_S3_ENDPOINT: proxy.endpoint, ...variables });
    store = new S3Store({ ...configured, prefix: `${randomUUID()}/`, ...settings });
  }

  beforeAll(async () => {
    env = await freshBucketEnv();
  });
  afterAll(() => removeBucket(env));
  beforeEach(async () => {
    proxy = await startProxy(env.CRYPTGUARD_S3_ENDPOINT);
    openStore();
  });
  afterEach(async () => {
    await store.close();
    proxy.close();
  });

  test('sends a small blob in one PUT, and no checksum that a compatible store might reject', async () => {
    const id = await put(store, bytes.subarray(0, MiB));
    expect(proxy.requests.filter(({ path }) => path.includes(`blobs/${id}`))).toMatchObject([{ method: 'PUT' }]);

    expect(await holds(store, await put(store, bytes), bytes)).toBe(true);
    const headers = proxy.requests.flatMap((request) => Object.keys(request.headers));
    expect(headers.filter((name) => /checksum|trailer|content-encoding/.test(name))).toEqual([]);
  });

  test('reads a whole blob in one request, and reuses the connection', async () => {
    const id = await put(store, bytes.subarray(0, 3 * MiB));
    proxy.requests.length = 0;
    for (let count = 0; count < 3; count++) expect(await holds(store, id, bytes.subarray(0, 3 * MiB))).toBe(true);
    expect(proxy.requests).toHaveLength(3);
    expect(proxy.openConnections()).toBe(1);
  });

  test('lists beyond one page, and only its own blobs', async () => {
    openStore({ prefix: 'paged/' });
    const ids = Array.from({ length: 1001 }, () => randomUUID());
    const client = s3Client(env);
    const keys = [...ids.map((id) => `paged/blobs/${id}`), 'paged/blobs/notes.txt', `paged2/blobs/${randomUUID()}`];
    await Promise.all(keys.map((Key) => client.putObject({ Bucket: env.CRYPTGUARD_S3_BUCKET, Key, Body: 'x' })));
    client.destroy();
    expect((await collect(store.list())).sort()).toEqual(ids.sort());
  });

  describe('uploading', () => {
    test('sends a part again after an error or a broken connection', async () => {
      const faults = [(response) => response.writeHead(503).end(), (response) => response.destroy()];
      proxy.intercept = (request, response, forward) =>
        isPart(request.url) && faults.length > 0 ? faults.pop()(response) : forward();
      expect(await holds(store, await put(store, bytes), bytes)).toBe(true);
      expect(faults).toEqual([]);
    });

    test.each([KiB, bytes.length])('refuses %i bytes that were damaged on the way', async (size) => {
      async function* upward(chunks) {
        for await (const chunk of chunks) yield Buffer.from(chunk).fill(0, 0, 8);
      }
      proxy.intercept = (request, _, forward) => forward(request.method === 'PUT' ? { upward } : {});
      const id = randomUUID();
      await expect(put(store, bytes.subarray(0, size), { id })).rejects.toThrow(/XAmzContentSHA256Mismatch|BadDigest/);
      expect(await store.open(id)).toBeUndefined();
    });

    test('gives up on a stall, stays failed, and cleans up', async () => {
      openStore({ timeoutMs: 500 });
      proxy.intercept = (request, _, forward) => isPart(request.url) || forward();
      const writer = await store.create(randomUUID(), bytes.length);
      await writer.write(bytes.subarray(0, 6 * MiB));
      await expect(writer.finish()).rejects.toThrow('TimeoutError');
      await expect(writer.write(bytes)).rejects.toMatchObject(OUTAGE);
      await writer.abort();
      expect(await collect(store.listPending())).toEqual([]);
    });

    test('finishes more uploads at once than its memory holds parts', async () => {
      openStore({ bufferBytes: 10 * MiB });
      const content = bytes.subarray(0, 6 * MiB);
      const ids = await Promise.all(Array.from({ length: 8 }, () => put(store, content)));
      for (const id of ids) expect(await holds(store, id, content)).toBe(true);
    });

    test('holds stalled uploads to the bound, lets small ones pass, and recovers the memory', async () => {
      openStore({ bufferBytes: 32 * MiB });
      const writers = await Promise.all(Array.from({ length: 20 }, () => store.create(randomUUID(), 64 * MiB)));
      let accepted = 0;
      const stalled = [];
      for (const writer of writers) {
        const write = async () => {
          for (let count = 0; count < 64; count++) {
            await writer.write(bytes.subarray(0, 64 * KiB));
            accepted += 64 * KiB;
          }
        };
        stalled.push(write().catch(() => {}));
      }
      const small = bytes.subarray(0, 200 * KiB);
      expect(await holds(store, await put(store, small), small)).toBe(true);
      expect(accepted).toBeGreaterThan(16 * MiB);
      expect(accepted).toBeLessThanOrEqual(32 * MiB);

      await Promise.all([...stalled, ...writers.map((writer) => writer.abort())]);
      expect(await holds(store, await put(store, bytes), bytes)).toBe(true);
    });
  });

  describe('downloading', () => {
    let id;
    async function upload(settings) {
      openStore(settings);
      id = await put(store, bytes);
    }

    test('closes the connection of an abandoned download', async () => {
      await upload();
      const blobs = await Promise.all(Array.from({ length: 6 }, () => store.open(id)));
      expect(proxy.openConnections()).toBe(6);
      await Promise.all(blobs.map((blob) => blob.close()));
      await vi.waitFor(() => expect(proxy.openConnections()).toBe(0), 10_000);
    });

    test.each([
      ['our own timeout', () => sleep(1500)],
      ['the server', () => proxy.dropConnections()],
    ])('carries on when %s has dropped an idle body', async (_, drop) => {
      await upload({ timeoutMs: 1000 });
      const blob = await store.open(id);
      const first = await readRange(blob, 0, 1000);
      await drop();
      expect(Buffer.concat([first, await readRange(blob, 1000, blob.size)]).equals(bytes)).toBe(true);
      expect(proxy.requests.at(-1).headers).toMatchObject({
        range: expect.any(String),
        'if-match': expect.any(String),
      });
      await blob.close();
    });

    test('takes bodies that keep stalling for an outage', async () => {
      await upload({ timeoutMs: 500 });
      async function* downward() {
        yield await new Promise(() => {});
      }
      proxy.intercept = (_request, _response, forward) => forward({ downward });
      await expect(holds(store, id, bytes)).rejects.toMatchObject(OUTAGE);
    });

    test('takes a bare 404 from a proxy for an outage', async () => {
      await upload();
      const blob = await store.open(id);
      proxy.intercept = (_, response) => response.writeHead(404).end();
      await expect(store.open(id)).rejects.toMatchObject(OUTAGE);
      await expect(readRange(blob, 5, 10)).rejects.toMatchObject(OUTAGE);
      await blob.close();
    });

    test('refuses an answer that ignores the range', async () => {
      await upload();
      const blob = await store.open(id);
      proxy.intercept = (_, response) => response.end('12345');
      await expect(readRange(blob, 5, 10)).rejects.toMatchObject(OUTAGE);
      await blob.close();
    });
  });

  test('names the cause of an outage', async () => {
    openStore({ bucket: 'no-such-bucket' });
    await expect(store.ping()).rejects.toThrow(/NoSuchBucket.*CRYPTGUARD_S3_BUCKET/);
    openStore({}, { AWS_SECRET_ACCESS_KEY: 'wrong' });
    await expect(store.open(randomUUID())).rejects.toThrow(/SignatureDoesNotMatch.*credentials/);
    proxy.intercept = (_, response) => response.destroy();
    await expect(store.ping()).rejects.toThrow('ECONNRESET');
  });
});
