import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { checkReceipt } from '../../src/client/index.js';
import { logIn } from '../support/api.js';
import { takeLog, verifyLog } from '../support/auditor.js';
import { cli, startServer } from '../support/cli.js';
import { atEnd, filesUnder, freshDatabase, tempDir, vaultEnv } from '../support/environment.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { freshBucketEnv, removeBucket, s3Available } from '../support/s3.js';

it.each(['disk', ...(s3Available ? ['S3'] : [])])(
  'goes from the embedded default, through KMS and a backup, to external PostgreSQL and %s',
  async (store) => {
    const succeed = async (env, ...args) => expect(await cli(args, { env })).toMatchObject({ code: 0 });
    const bucket = store === 'S3' ? await freshBucketEnv() : {};
    if (store === 'S3') atEnd(() => removeBucket(bucket));
    const kms = await startAwsKms({ accessKeyId: bucket.AWS_ACCESS_KEY_ID });
    atEnd(kms.close);

    const embedded = await vaultEnv({ DATABASE_URL: undefined });
    let server = await startServer(embedded);
    let admin = await logIn(server.url);
    const contents = [0, 16_384, 20_000_000].map((size) => randomBytes(size));
    const documents = [];
    for (const content of contents) documents.push(await admin.upload(content));
    const { checkpoint, key } = await takeLog(admin);
    await server.stop();

    await succeed({ ...embedded, ...kms.env }, 'keys', 'rotate');
    const onKms = { ...embedded, ...kms.env, CRYPTGUARD_KEKS: undefined };
    server = await startServer(onKms);
    const backup = tempDir();
    await succeed(onKms, 'backup', backup);
    await server.stop();

    const production = { ...onKms, ...bucket, DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() };
    await succeed(production, 'restore', backup);
    admin = await logIn((await startServer(production)).url);
    for (const [n, document] of documents.entries()) {
      expect((await admin.download(document.id).expect(200)).body.equals(contents[n])).toBe(true);
      expect((await admin.get(`/v1/documents/${document.id}`)).body).toEqual(document);
      await checkReceipt(document, JSON.parse(key));
    }
    expect((await verifyLog({ ...(await takeLog(admin)), key }, checkpoint)).code).toBe(0);
    await succeed(production, 'verify');
    expect((await filesUnder(production.CRYPTGUARD_DATA_DIR)).length === 0).toBe(store === 'S3');
  },
);
