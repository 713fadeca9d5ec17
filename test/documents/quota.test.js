import { stat } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { apiFor } from '../support/api.js';
import { CLOSING, FILE_HEAD, openUpload, part, postForm } from '../support/raw-http.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const secondNode = await startVault(vault.env);
const { admin } = vault;
const attempt = (api, size) => api.post('/v1/documents').attach('file', Buffer.alloc(size), 'a');

describe('a quota', () => {
  it('applies to guests by default', async () => {
    expect((await (await admin.addUser('guest')).get('/v1/me')).body.quotaBytes).toBe(2 ** 30);
  });

  it('is exact, and freed by deleting', async () => {
    const user = await admin.addUser('team_member', { quotaBytes: 1000 });
    const { id } = await user.upload(Buffer.alloc(600));
    expect((await attempt(user, 401).expect(413)).body.code).toBe('quota_exceeded');
    await attempt(user, 400).expect(201);
    await user.delete(`/v1/documents/${id}`).expect(204);
    expect((await user.get('/v1/me')).body.usedBytes).toBe(400);
  });

  it('stops an upload while it streams', async () => {
    const request = openUpload(await admin.addUser('guest', { quotaBytes: 1000 }));
    request.write(FILE_HEAD + 'x'.repeat(100_000));
    expect((await request.answer).body.code).toBe('quota_exceeded');
  });

  it('holds among concurrent uploads', async () => {
    const user = await admin.addUser('guest', { quotaBytes: 1000 });
    const answers = await Promise.all(Array.from({ length: 12 }, () => attempt(user, 300)));
    expect(answers.map(({ status }) => status).sort()).toEqual([...Array(3).fill(201), ...Array(9).fill(413)]);
  });

  it('counts the bytes that are under way, on all nodes', async () => {
    const quotaBytes = 3_000_000;
    const user = await admin.addUser('guest', { quotaBytes });
    const before = await vault.blobFiles();
    const requests = Array.from({ length: 15 }, (_, n) =>
      openUpload(apiFor([vault, secondNode][n % 2].url, user.token)),
    );
    const refusals = [];
    for (const request of requests) {
      request.write(FILE_HEAD + 'x'.repeat(2_000_000));
      request.answer.then(({ body }) => refusals.push(body.code));
    }
    await expect.poll(() => refusals).toEqual(Array(14).fill('quota_exceeded'));
    const staged = (await vault.blobFiles()).filter((path) => !before.includes(path));
    expect(staged).toHaveLength(1);
    expect((await stat(staged[0])).size).toBeLessThan(quotaBytes);

    const answers = await Promise.all(requests.map((request) => request.end(`\r\n${CLOSING}`).answer));
    expect(answers.filter(({ status }) => status === 201)).toHaveLength(1);
    await attempt(user, 1_000_000).expect(201);
  });

  it('gets back the room of an upload that was given up, or whose node died', async () => {
    const user = await admin.addUser('guest', { quotaBytes: 3_000_000 });
    const claims = () => vault.sql('select from quota_claims where user_id = $1', [user.id]);
    const [givenUp, orphaned] = [openUpload(user), openUpload(user)];
    for (const request of [givenUp, orphaned]) request.write(FILE_HEAD + 'x'.repeat(1_200_000));
    await expect.poll(claims).toHaveLength(2);
    expect((await attempt(user, 1_000_000).expect(413)).body.detail).toMatch(/other uploads/);
    givenUp.destroy();
    await expect.poll(claims).toHaveLength(1);
    await attempt(user, 1_000_000).expect(201);

    await vault.sql('update quota_claims set expires_at = now()');
    await attempt(user, 2_000_000).expect(201);
    expect((await orphaned.end(`\r\n${CLOSING}`).answer).status).toBe(413);
  });

  it.each([0, 99])('of %i refuses 100 empty files', async (quotaBytes) => {
    const user = await admin.addUser('guest', { quotaBytes });
    const { body } = await postForm(user, part('name="file"; filename="a"', '').repeat(100) + CLOSING);
    expect(body.code).toBe('quota_exceeded');
  });

  it('counts an empty file as one byte until it is erased', async () => {
    const user = await admin.addUser('team_member', { quotaBytes: 1 });
    const { id } = await user.upload('');
    await attempt(user, 0).expect(413);
    expect((await user.get('/v1/me')).body.usedBytes).toBe(0);
    await user.delete(`/v1/documents/${id}`).expect(204);
    await attempt(user, 0).expect(201);
  });
});
