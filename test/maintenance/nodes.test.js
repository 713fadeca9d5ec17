import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { apiFor, logIn } from '../support/api.js';
import { takeLog, verifyLog } from '../support/auditor.js';
import { cli, startServer } from '../support/cli.js';
import { atEnd, superuser, vaultEnv } from '../support/environment.js';
import { freshBucketEnv, removeBucket, s3Available } from '../support/s3.js';

describe.each(['one directory', ...(s3Available ? ['one bucket'] : [])])(
  'two processes on one database and %s',
  (store) => {
    let env, servers, nodes;

    beforeAll(async () => {
      const bucket = store === 'one bucket' && (await freshBucketEnv());
      if (bucket) atEnd(() => removeBucket(bucket));
      env = await vaultEnv({ ...bucket, CRYPTGUARD_FAILED_LOGINS: '2', CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '2000' });
      servers = await Promise.all([startServer(env), startServer(env)]);
      const { token } = await logIn(servers[0].url);
      nodes = servers.map(({ url }) => apiFor(url, token));
    });

    it('make one vault when they first start together', async () => {
      const count = async (action) => (await nodes[1].events({ action })).length;
      expect([await count('vault.create'), await count('user.create'), await count('role.create')]).toEqual([1, 1, 4]);
    });

    it('share documents, sessions and limits', async () => {
      const user = await nodes[0].addUser('team_member');
      const elsewhere = apiFor(servers[1].url, user.token);
      expect((await elsewhere.download((await user.upload('shared')).id)).body.toString()).toBe('shared');
      await elsewhere.delete('/v1/sessions/current').expect(204);
      await user.get('/v1/me').expect(401);

      const counted = await superuser(env.DATABASE_URL, 'select points from rate_limits where key = $1', [
        `request:${user.id}`,
      ]);
      expect(counted).toEqual([{ points: 3 }]);
      const guess = async (node) =>
        (await node.post('/v1/sessions').send({ email: user.email, password: 'wrong' })).status;
      expect([await guess(nodes[0]), await guess(nodes[1]), await guess(nodes[0])]).toEqual([401, 401, 429]);
    });

    it('do a background job once', async () => {
      const { id } = await nodes[0].upload('x', { expiresAt: new Date(Date.now() + 1500).toISOString() });
      await expect
        .poll(() => nodes[1].events({ documentId: id, action: 'document.delete' }), { interval: 500 })
        .toHaveLength(1);
    });

    it('lose nothing when one is killed under load', async () => {
      const earlier = await takeLog(nodes[0]);
      const acknowledged = new Map();
      const work = async (node) => {
        while (acknowledged.size < 120) {
          const content = randomBytes(50_000);
          acknowledged.set((await node.upload(content)).id, content);
          if (acknowledged.size === 60) servers[0].child.kill('SIGKILL');
        }
      };
      const endings = await Promise.allSettled([0, 0, 0, 1, 1, 1].map((n) => work(nodes[n])));
      expect(endings.map(({ status }) => status)).toEqual([
        ...Array(3).fill('rejected'),
        ...Array(3).fill('fulfilled'),
      ]);

      const now = await takeLog(nodes[1]);
      for (const [id, content] of acknowledged) {
        expect((await nodes[1].download(id)).body.equals(content)).toBe(true);
        expect(now.log).toContain(id);
      }
      expect((await verifyLog(now, earlier.checkpoint)).code).toBe(0);
      expect((await cli(['verify'], { env })).code).toBe(0);
    });
  },
);
