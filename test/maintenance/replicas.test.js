import { expect, it } from 'vitest';
import { atEnd } from '../support/environment.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startVault, uploadMany } from '../support/vault.js';

it("the replicas of a multi-Region AWS key are one master key, whichever Region's node wrapped", async () => {
  const kms = await startAwsKms();
  atEnd(kms.close);
  const primary = kms.createKey({ multiRegion: true });
  const replica = kms.replicate(primary, 'us-east-2');
  const home = await startVault({ ...kms.env, CRYPTGUARD_KEKS: undefined, CRYPTGUARD_AWS_KMS_KEY_ID: primary });
  const [fromHome] = await uploadMany(home.admin, 2);

  const abroad = await startVault({ ...home.env, CRYPTGUARD_AWS_KMS_KEY_ID: replica });
  const [fromAbroad] = await uploadMany(abroad.admin, 1);
  expect((await abroad.admin.download(fromHome)).body.toString()).toBe('file 0');
  expect((await home.admin.download(fromAbroad)).body.toString()).toBe('file 0');

  const status = async ({ admin }) => (await admin.get('/v1/keys')).body;
  expect((await status(abroad)).masterKeys).toMatchObject([
    { id: `aws-kms:${replica}`, active: true, configured: true, dataKeys: 1 },
    { id: `aws-kms:${primary}`, configured: true, dataKeys: 2, removable: false },
  ]);
  expect((await abroad.admin.post('/v1/keys/rotate').expect(202)).body.total).toBe(0);

  // The node that is left finishes what the other Region began, without that Region's key.
  await expect.poll(async () => (await status(home)).rotation.finishedAt).not.toBeNull();
  await home.stop();
  await abroad.stop();
  await home.sql(`update key_rotation set master_key_id = $1, everything = true, finished_at = null, worker = null`, [
    `aws-kms:${primary}`,
  ]);
  kms.setKeyState(primary, 'Disabled');
  const alone = await startVault(abroad.env);
  await expect.poll(async () => (await status(alone)).rotation).toMatchObject({ rewrapped: 3, failed: 0 });
  await alone.admin.download(fromHome).expect(200);
});
