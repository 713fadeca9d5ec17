import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { apiFor } from '../../support/api.js';
import { startVault } from '../../support/vault.js';

const { admin, url, sql } = await startVault();
const request = (owner, fields) =>
  owner.post('/v1/api-keys').send({ name: 'scanner', permissions: ['documents:upload'], ...fields });

async function newKey(owner, fields) {
  const { body } = await request(owner, fields).expect(201);
  return { ...apiFor(url, body.token), id: body.id };
}

describe('an API key', () => {
  it('does only what it was given, is shown once, and is named in the log', async () => {
    const key = await newKey(admin);
    const { id } = await key.upload();
    await key.download(id).expect(403);
    expect(await admin.events({ documentId: id })).toMatchObject(Array(2).fill({ userId: admin.id, apiKeyId: key.id }));
    const listing = await admin.get('/v1/api-keys').expect(200);
    expect(listing.body.items).toMatchObject([{ id: key.id, name: 'scanner' }]);
    expect(listing.text).not.toContain(key.token);
  });

  it('gets its own verdict among requests that arrive together', async () => {
    const [member, revoked] = [await admin.addUser('team_member'), await newKey(admin)];
    await admin.delete(`/v1/api-keys/${revoked.id}`).expect(204);
    const [reader, uploader] = [await newKey(admin, { permissions: ['audit:read'] }), await newKey(admin)];
    const statuses = [
      [reader, 200],
      [uploader, 403],
      [revoked, 401],
      [admin, 200],
      [member, 403],
    ];
    const burst = Array(8).fill(statuses).flat();
    const answers = await Promise.all(burst.map(([caller]) => caller.get('/v1/audit/events')));
    expect(answers.map(({ status }) => status)).toEqual(burst.map(([, status]) => status));
  });

  it("never exceeds its owner's present permissions", async () => {
    const owner = await admin.addUser('team_member');
    await request(owner, { permissions: ['audit:read'] }).expect(403);
    const key = await newKey(owner, { permissions: ['documents:upload', 'documents:read'] });
    await admin.patch(`/v1/users/${owner.id}`).send({ role: 'guest' }).expect(200);
    await key.get('/v1/documents').expect(403);
    await key.upload();
    await admin.patch(`/v1/users/${owner.id}`).send({ disabled: true }).expect(200);
    await key.get('/v1/me').expect(401);
  });

  it('cannot make more keys, or be widened by SQL', async () => {
    const key = await newKey(admin);
    await request(key).expect(403);
    await sql("update api_keys set permissions = '{users:manage}' where id = $1", [key.id]);
    expect((await key.get('/v1/users')).body.code).toBe('broken_seal');
  });

  it('expires, and is revoked only by its owner or an admin', async () => {
    const [owner, stranger] = [await admin.addUser('guest'), await admin.addUser('guest')];
    const [brief, own, other] = [
      await newKey(owner, { expiresInSeconds: 1 }),
      await newKey(owner),
      await newKey(owner),
    ];
    await stranger.delete(`/v1/api-keys/${own.id}`).expect(404);
    await owner.delete(`/v1/api-keys/${own.id}`).expect(204);
    await admin.delete(`/v1/api-keys/${other.id}`).expect(204);
    await sleep(1050);
    for (const key of [brief, own, other]) await key.get('/v1/me').expect(401);
  });
});

it('an admin is shown the keys that go on without the second factor that a role now needs', async () => {
  await admin
    .post('/v1/roles')
    .send({ name: 'strict', permissions: ['audit:read'] })
    .expect(201);
  const [member, newcomer] = [await admin.addUser('strict'), await admin.addUser('auditor')];
  const keyOf = async (user) => (await user.post('/v1/api-keys').send({ name: 'k', permissions: ['audit:read'] })).body;
  const [{ token: _first, ...first }, { token: _second, ...second }] = [await keyOf(member), await keyOf(newcomer)];

  const role = await admin.patch('/v1/roles/strict').send({ requireTotp: true }).expect(200);
  expect(role.body.apiKeysWithoutTotp).toEqual([first]);
  const moved = await admin.patch(`/v1/users/${newcomer.id}`).send({ role: 'strict' }).expect(200);
  expect(moved.body.apiKeysWithoutTotp).toEqual([second]);
});
