import { createHmac, randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { raiseAlerts } from '../../src/audit/alerts/raise.js';
import { atEnd } from '../support/environment.js';
import { startServer } from '../support/key-services/server.js';
import { flipByte } from '../support/tamper.js';
import { startVault } from '../support/vault.js';

async function alertsOf({ admin, parts }) {
  await parts.sequencer.flush();
  await raiseAlerts(parts);
  return (await admin.get('/v1/audit/alerts').expect(200)).body.items;
}

describe('an alert is raised', () => {
  it('at the tenth refusal, once, across nodes', async () => {
    const one = await startVault();
    const two = await startVault(one.env);
    const refuse = async (times) => {
      for (let n = 0; n < times; n++) await (n % 2 ? one : two).nobody.get('/v1/me').expect(401);
    };
    await refuse(9);
    expect(await alertsOf(one)).toEqual([]);
    await refuse(15);
    expect(await alertsOf(two)).toMatchObject([
      { rule: 'repeated_failures', address: '127.0.0.1', total: 10, windowSeconds: 300 },
    ]);
    expect(one.logs.join() + two.logs.join()).toContain('"msg":"Alert"');
  });

  it('for unusual download volume, and for any integrity failure', async () => {
    const vault = await startVault({ CRYPTGUARD_ALERT_DOWNLOADS: '2', CRYPTGUARD_ALERT_DOWNLOAD_BYTES: '300' });
    const { id } = await vault.admin.upload(Buffer.alloc(100));
    const rulesAfterDownload = () =>
      vault.admin.download(id).then(() => alertsOf(vault).then((all) => all.map(({ rule }) => rule)));
    expect(await rulesAfterDownload()).toEqual([]);
    expect(await rulesAfterDownload()).toEqual(['download_count']);
    await vault.admin.download(id);
    await expect
      .poll(() => alertsOf(vault))
      .toMatchObject([{ rule: 'download_bytes', userId: vault.admin.id, total: 300 }, {}]);
    await flipByte(vault.blobPath(id));
    expect((await rulesAfterDownload())[0]).toBe('integrity_failure');
  });
});

describe('the webhook', () => {
  it('gets signed alerts and checkpoints, after a stall, failures and a restart', async () => {
    const accepted = [];
    const receiver = await startServer((request) => accepted.push(request) && { body: {} }, {});
    atEnd(receiver.close);
    const secret = randomBytes(32);
    receiver.setMode('stall');
    const vault = await startVault({
      CRYPTGUARD_WEBHOOK_URL: receiver.url,
      CRYPTGUARD_WEBHOOK_SECRET: `whsec_${secret.toString('base64')}`,
      CRYPTGUARD_ALERT_FAILURES: '1',
    });
    await expect.poll(receiver.stalledConnections).toBe(1);
    await vault.nobody.get('/v1/me').expect(401);
    const [alert] = await alertsOf(vault);
    await vault.sql(
      `insert into webhook_messages values (gen_random_uuid(), 'alert.raised', '{"type":"forged"}', 0, now(), '')`,
    );
    await vault.stop();

    receiver.setMode('proxy', 3);
    await startVault(vault.env);
    await expect.poll(() => vault.sql('select from webhook_messages')).toEqual([]);
    expect(accepted.map(({ body }) => body.type).sort()).toEqual(['alert.raised', 'checkpoint']);
    expect(accepted.find(({ body }) => body.data.alert).body.data.alert.id).toBe(alert.id);
    for (const { headers, body } of accepted) {
      const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${JSON.stringify(body)}`;
      expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', secret).update(signed).digest('base64')}`);
      expect(body.data.checkpoint).toMatch(/^cryptguard\//);
    }
  });
});
