import { createPublicKey } from 'node:crypto';
import { hostname } from 'node:os';
import { describe, expect, it } from 'vitest';
import { cli, startServer } from '../support/cli.js';
import { newMasterKey, newSigningKey, superuser, vaultEnv } from '../support/environment.js';
import { startVault } from '../support/vault.js';

const nameOf = ({ child }) => `${hostname()} (process ${child.pid})`;

describe('a rotation beside a node that lacks', () => {
  it('the master key is refused, until that node is dead', async () => {
    const env = await vaultEnv({ CRYPTGUARD_KEKS: newMasterKey('old') });
    const behind = await startServer(env);
    const both = { ...env, CRYPTGUARD_KEKS: `${newMasterKey('new')},${env.CRYPTGUARD_KEKS}` };
    const { admin, sql } = await startVault(both);

    const [command, route] = await Promise.all([cli(['keys', 'rotate'], { env: both }), admin.post('/v1/keys/rotate')]);
    expect(command).toMatchObject({ code: 1, stderr: expect.stringContaining(nameOf(behind)) });
    expect(route.body).toMatchObject({ code: 'conflict', detail: expect.stringContaining(nameOf(behind)) });
    expect(await sql('select master_key_id from vault')).toEqual([{ master_key_id: 'local:old' }]);

    await behind.stop('SIGKILL');
    await sql("update nodes set seen_at = now() - interval '9 seconds' where name = $1", [nameOf(behind)]);
    await admin.post('/v1/keys/rotate').expect(202);
  });

  it('the signing key is refused, until that node has stopped', async () => {
    const env = await vaultEnv();
    const behind = await startServer(env);
    const retired = createPublicKey(env.CRYPTGUARD_SIGNING_KEY).export({ type: 'spki', format: 'pem' });
    const replaced = { ...env, CRYPTGUARD_SIGNING_KEY: newSigningKey(), CRYPTGUARD_RETIRED_SIGNING_KEYS: retired };
    expect(await cli(['keys', 'rotate'], { env: replaced })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(nameOf(behind)),
    });

    await expect(startVault(replaced)).rejects.toThrow(/lacks the signing key/);
    expect((await fetch(`${behind.url}/readyz`)).status).toBe(200);

    await behind.stop();
    expect(await superuser(env.DATABASE_URL, 'select from nodes')).toEqual([]);
    expect((await cli(['keys', 'rotate'], { env: replaced })).code).toBe(0);
  });
});
