import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { eraseDue } from '../../src/documents/erase.js';
import { FILE_HEAD, openUpload } from '../support/raw-http.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { admin } = vault;
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();
const passed = (time) => sleep(Date.parse(time) - Date.now() + 20);
const refusal = async (id) => (await admin.delete(`/v1/documents/${id}`).expect(409)).body.code;

describe('deleting', () => {
  it('destroys key, description and blob, and keeps the receipt and the trail', async () => {
    const { id, receipt } = await admin.upload('x', { departments: (await admin.addDepartment()).id });
    await admin.delete(`/v1/documents/${id}`).expect(204);
    const [row] = await vault.sql('select * from documents where id = $1', [id]);
    expect(row).toMatchObject({ wrapped_key: null, description: null, name_index: null, receipt });
    expect(existsSync(vault.blobPath(id))).toBe(false);
    expect((await admin.events({ documentId: id })).map(({ action }) => action)).toEqual([
      'document.delete',
      'document.upload',
    ]);
    await admin.download(id).expect(404);
    await admin.delete(`/v1/documents/${id}`).expect(404);
  });

  it('is stopped by a hold, for admins too, and SQL cannot lift it', async () => {
    const [{ id }, other] = [await admin.upload(), await admin.upload()];
    for (const held of [id, other.id]) await admin.put(`/v1/documents/${held}/hold`).expect(204);
    expect(await refusal(id)).toBe('document_held');
    await admin.delete(`/v1/documents/${id}/hold`).expect(204);
    await admin.delete(`/v1/documents/${id}`).expect(204);

    await vault.sql("update documents set held = false, expires_at = now() - interval '1 day' where id = $1", [
      other.id,
    ]);
    await vault.sql('insert into erasures values ($1)', [other.id]);
    await admin.delete(`/v1/documents/${other.id}`).expect(500);
    await eraseDue(vault.parts);
    expect(existsSync(vault.blobPath(other.id))).toBe(true);
  });

  it('is stopped by retention, which only ever grows', async () => {
    const { id } = await admin.upload('x', { retainUntil: inSeconds(3600) });
    expect(await refusal(id)).toBe('document_retained');
    await admin
      .put(`/v1/documents/${id}/retention`)
      .send({ retainUntil: inSeconds(60) })
      .expect(409);
    await admin
      .put(`/v1/documents/${id}/retention`)
      .send({ retainUntil: inSeconds(7200) })
      .expect(204);
    await admin.put(`/v1/documents/${id}/retention`).send({ retainUntil: '2999-01-01T00:00:00' }).expect(400);
  });

  it('works again when retention ends', async () => {
    const { id, retainUntil } = await admin.upload('x', { retainUntil: inSeconds(2) });
    await passed(retainUntil);
    await admin.delete(`/v1/documents/${id}`).expect(204);
  });
});

describe('an expiry', () => {
  it('erases the document, unless it is held', async () => {
    const [plain, held] = [await admin.upload(), await admin.upload()];
    await admin.put(`/v1/documents/${held.id}/hold`).expect(204);
    const expiresAt = inSeconds(2);
    for (const { id } of [plain, held]) await admin.put(`/v1/documents/${id}/expiry`).send({ expiresAt }).expect(204);
    await passed(expiresAt);
    await admin.download(plain.id).expect(404);
    await eraseDue(vault.parts);
    await expect.poll(() => existsSync(vault.blobPath(plain.id))).toBe(false);
    expect((await admin.events({ documentId: plain.id, action: 'document.delete' }))[0].details.reason).toBe('expiry');
    await admin.download(held.id).expect(200);
  });
});

describe('a quota', () => {
  const attempt = (api, size) => api.post('/v1/documents').attach('file', Buffer.alloc(size), 'a');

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
});
