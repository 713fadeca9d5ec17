import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { atEnd } from '../support/environment.js';
import { FILE_HEAD, openDownload, openUpload } from '../support/raw-http.js';
import { freshBucketEnv, removeBucket, s3Available, s3Client } from '../support/s3.js';
import { flipByte } from '../support/tamper.js';
import { startVault, uploadMany } from '../support/vault.js';

async function newBucket() {
  const env = await freshBucketEnv();
  const [s3, Bucket] = [s3Client(env), env.CRYPTGUARD_S3_BUCKET];
  atEnd(() => removeBucket(env).finally(() => s3.destroy()));
  const keys = async () => ((await s3.listObjectsV2({ Bucket })).Contents ?? []).map(({ Key }) => Key);
  const unfinished = async () => (await s3.listMultipartUploads({ Bucket })).Uploads ?? [];
  return { env, s3, Bucket, keys, unfinished };
}

describe.skipIf(!s3Available)('a vault on S3', () => {
  it('stores, serves, catches tampering and erases', async () => {
    const { env, s3, Bucket, keys } = await newBucket();
    const { admin } = await startVault(env);
    const content = randomBytes(25_000_000);
    const { id } = await admin.upload(content);
    expect((await admin.download(id)).body.equals(content)).toBe(true);
    expect((await admin.download(id).set('Range', 'bytes=-99')).body.equals(content.subarray(-99))).toBe(true);

    const Key = `blobs/${id}`;
    const Body = await (await s3.getObject({ Bucket, Key })).Body.transformToByteArray();
    Body[20_000_000] ^= 1;
    await s3.putObject({ Bucket, Key, Body });
    expect((await admin.download(id)).body.code).toBe('integrity_failure');
    await admin.delete(`/v1/documents/${id}`).expect(204);
    expect(await keys()).toEqual(['checkpoint']);
  });

  it('serves the 61st download after 60 were abandoned', async () => {
    const { admin } = await startVault((await newBucket()).env);
    const { id } = await admin.upload(Buffer.alloc(12_000_000));
    for (let n = 0; n < 60; n++) (await openDownload(admin, id)).destroy();
    expect((await admin.download(id)).body).toHaveLength(12_000_000);
  });

  it('keeps no object and no part of an upload whose client left', async () => {
    const { env, keys, unfinished } = await newBucket();
    const request = openUpload((await startVault(env)).admin);
    request.write(FILE_HEAD + 'x'.repeat(30_000_000));
    await expect.poll(unfinished).toHaveLength(1);
    request.destroy();
    await expect.poll(async () => [await keys(), await unfinished()]).toEqual([['checkpoint'], []]);
  });

  it('is reached from disk by moving the blobs, and left the same way', async () => {
    const { env: bucket, s3, Bucket, keys } = await newBucket();
    const onDisk = await startVault();
    const env = { ...onDisk.env, ...bucket };
    const move = async (...flags) => JSON.parse((await cli(['blobs', 'move', '--json', ...flags], { env })).stdout);
    const ids = await uploadMany(onDisk.admin, 5);
    await flipByte(onDisk.blobPath(ids[0]));
    expect(await move('--to', 's3')).toMatchObject({ copied: 4, findings: [{ documentId: ids[0] }] });

    await flipByte(onDisk.blobPath(ids[0]));
    await s3.putObject({ Bucket, Key: `blobs/${ids[1]}`, Body: Buffer.alloc(78) });
    await onDisk.admin.delete(`/v1/documents/${ids[2]}`).expect(204);
    await onDisk.stop();
    expect(await move('--to', 's3', '--delete-source')).toEqual({ copied: 2, present: 2, findings: [] });
    expect(await onDisk.blobFiles()).toEqual([]);
    expect((await keys()).map((key) => key.split('/')[0])).toEqual([
      ...Array(4).fill('blobs'),
      'checkpoint',
      'snapshot',
    ]);
    expect((await cli(['verify'], { env })).code).toBe(0);

    expect(await move('--to', 'disk')).toMatchObject({ copied: 4 });
    expect((await cli(['verify'], { env: onDisk.env })).code).toBe(0);
    const stranger = { ...(await startVault()).env, ...bucket };
    expect((await cli(['blobs', 'move', '--to', 's3'], { env: stranger })).stderr).toContain("not this vault's");
  });
});
