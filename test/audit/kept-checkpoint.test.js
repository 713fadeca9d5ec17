import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { logIn } from '../support/api.js';
import { startServer } from '../support/cli.js';
import { atEnd, superuser, vaultEnv } from '../support/environment.js';
import { startProxy } from '../support/proxy.js';
import { freshBucketEnv, removeBucket, s3Available, s3Client } from '../support/s3.js';

it.skipIf(!s3Available).each(['1', '2'])(
  '%s workers write the checkpoint on S3 at most once a second, and last of all',
  async (workers) => {
    const env = await freshBucketEnv();
    const [proxy, s3] = [await startProxy(env.CRYPTGUARD_S3_ENDPOINT), s3Client(env)];
    atEnd(() => removeBucket(env).finally(() => [proxy.close(), s3.destroy()]));
    const writtenAt = [];
    proxy.intercept = ({ method, url }, _response, forward) => {
      if (method === 'PUT' && /\/checkpoint(\?|$)/.test(url)) writtenAt.push(performance.now());
      forward();
    };

    const settings = await vaultEnv({
      ...env,
      CRYPTGUARD_S3_ENDPOINT: proxy.endpoint,
      CRYPTGUARD_WORKERS: workers,
      CRYPTGUARD_PORT: '0',
    });
    const { url, stop } = await startServer(settings);
    const admin = await logIn(url);
    while (writtenAt.length < 4) await Promise.all([admin.get('/v1/me').expect(200), sleep(50)]);
    await admin.get('/v1/me').expect(200);
    await stop();

    const gaps = writtenAt.slice(1).map((at, n) => at - writtenAt[n]);
    expect(Math.min(...gaps)).toBeGreaterThanOrEqual(1000);
    const { Body } = await s3.getObject({ Bucket: env.CRYPTGUARD_S3_BUCKET, Key: 'checkpoint' });
    expect(await superuser(settings.DATABASE_URL, 'select checkpoint from audit_head')).toEqual([
      { checkpoint: await Body.transformToString() },
    ]);
  },
);
