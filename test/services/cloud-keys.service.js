import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { atEnd } from '../support/environment.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startAzureKeyVault } from '../support/key-services/azure-key-vault.js';
import { startGcpKms } from '../support/key-services/gcp-kms.js';
import { startVault, uploadMany } from '../support/vault.js';

const SERVICES = [
  {
    name: 'AWS KMS',
    start: startAwsKms,
    setting: 'CRYPTGUARD_AWS_KMS_KEY_ID',
    disable: (kms, key) => kms.setKeyState(key, 'Disabled'),
  },
  {
    name: 'Google Cloud KMS',
    start: startGcpKms,
    setting: 'CRYPTGUARD_GCP_KMS_KEYS',
    disable: (kms, key) => Object.assign(kms.versionsOf(key)[0], { state: 'DESTROYED' }),
  },
  {
    name: 'Azure Key Vault',
    start: startAzureKeyVault,
    setting: 'CRYPTGUARD_AZURE_KEY_IDS',
    disable: (azure, key) => azure.disableKey(key),
  },
];

async function rotate({ admin }, body) {
  await admin.post('/v1/keys/rotate').send(body).expect(202);
  const read = async () => (await admin.get('/v1/keys')).body.rotation;
  await expect.poll(async () => (await read()).finishedAt, { timeout: 60_000 }).not.toBeNull();
  return read();
}

describe.each(SERVICES)('$name', ({ start, setting, disable }) => {
  it('names the one document under an unusable key, and rotates the rest through a quota', async () => {
    const service = await start();
    atEnd(service.close);
    const [kept, lost] = [service.env[setting], service.createKey()];
    const first = await startVault(service.env);
    const sound = await uploadMany(first.admin, 5);
    await first.stop();
    const second = await startVault({ ...first.env, [setting]: `${lost},${kept}` });
    const [stranded] = await uploadMany(second.admin, 1);
    await second.stop();
    disable(service, lost);

    const env = { ...first.env, [setting]: `${kept},${lost}` };
    const verify = await cli(['verify', '--json'], { env });
    expect(verify.code).not.toBe(0);
    expect(JSON.parse(verify.stdout)).toMatchObject({ documents: 6, findings: [{ documentId: stranded }] });

    const vault = await startVault(env);
    const quota = service.setQuota(8, 1000);
    const rotation = await rotate(vault, { everything: true });
    expect(rotation).toMatchObject({ rewrapped: sound.length, failed: 1, findings: [{ documentId: stranded }] });
    expect(quota.refused).toBeGreaterThan(0);
    await vault.stop();
  });
});
