import { rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { atEnd } from '../support/environment.js';
import { startTransit } from '../support/key-services/transit.js';
import { startVault } from '../support/vault.js';

/** Breaks a service under two nodes, and mends it again. */
async function expectOneOutage(settings, service, breakIt) {
  const first = await startVault(settings);
  const nodes = [first, await startVault(first.env)];
  const { id } = await first.admin.upload();
  const metrics = ({ parts }) => parts.metrics.registry.metrics();
  const up = (value) => `cryptguard_service_up{service="${service}"} ${value}`;
  const alerts = async () => (await first.admin.get('/v1/audit/alerts')).body.items.map(({ rule }) => rule);
  expect(await metrics(first)).toContain(up(1));

  const mend = await breakIt(first);
  for (const node of [...nodes, ...nodes]) {
    await node.admin.post('/v1/documents').attach('file', Buffer.from('x'), 'x').expect(503);
    expect(await metrics(node)).toContain(up(0));
  }
  await expect.poll(() => first.admin.events({ action: `${service}.fail` })).toHaveLength(2);
  await expect.poll(alerts).toEqual([`${service}_unavailable`]);

  await mend();
  for (const node of nodes) {
    await expect.poll(() => metrics(node)).toContain(up(1));
    await node.admin.download(id).expect(200);
  }
  expect(await alerts()).toEqual([`${service}_unavailable`]);
}

it('a key service that fails shows in the metrics, raises one alert, and recovers', async () => {
  const transit = await startTransit();
  atEnd(transit.close);
  await expectOneOutage(transit.env, 'key_service', () => {
    transit.setMode('fail');
    return () => transit.setMode('ok');
  });
});

it('so does a blob store', async () => {
  await expectOneOutage({}, 'storage', async ({ env }) => {
    const pending = join(env.CRYPTGUARD_DATA_DIR, 'blobs', 'pending');
    await rename(pending, `${pending}.away`);
    await writeFile(pending, '');
    return () => rm(pending).then(() => rename(`${pending}.away`, pending));
  });
});
