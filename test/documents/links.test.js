import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { apiFor } from '../support/api.js';
import { flipByte } from '../support/tamper.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { admin, nobody } = vault;
await admin
  .post('/v1/roles')
  .send({ name: 'linker', permissions: ['documents:read', 'links:create'] })
  .expect(201);

async function newLink(fields = {}, { by = admin, documentId } = {}) {
  documentId ??= (await admin.upload('for outsiders')).id;
  const { body } = await by
    .post(`/v1/documents/${documentId}/links`)
    .send({ expiresInSeconds: 600, ...fields })
    .expect(201);
  return { ...body, path: new URL(body.url).pathname };
}

describe('a link', () => {
  it('serves its document with no account, and is logged by id alone', async () => {
    const { id, documentId, path } = await newLink();
    await nobody.get(path).expect(200, 'for outsiders').expect('Cache-Control', 'no-store');
    await nobody.get(path).set('Range', 'bytes=4-').expect(206, 'outsiders');
    const [entry] = await admin.events({ documentId, action: 'document.download' });
    expect(entry).toMatchObject({
      linkId: id,
      userId: null,
      details: { verification: 'full', linkCreatorId: admin.id },
    });
    const token = path.split('/').at(-1);
    expect(vault.logs.join() + JSON.stringify(await admin.events())).not.toContain(token);
    await apiFor(vault.url, token).download(documentId).expect(401);
  });

  it('is verified like any download, which then does not count', async () => {
    const { documentId, path } = await newLink({ maxDownloads: 1 });
    await flipByte(vault.blobPath(documentId));
    expect((await nobody.get(path).expect(500)).body.code).toBe('integrity_failure');
    await flipByte(vault.blobPath(documentId));
    await nobody.get(path).expect(200);
  });

  it('counts downloads exactly, and not HEAD', async () => {
    const { path } = await newLink({ maxDownloads: 3 });
    for (let n = 0; n < 5; n++) await nobody.head(path).expect(200);
    const answers = await Promise.all(Array.from({ length: 20 }, () => nobody.get(path)));
    expect(answers.map(({ status }) => status).sort()).toEqual([...Array(3).fill(200), ...Array(17).fill(410)]);
  });

  it('asks for its password, and limits guesses', async () => {
    const { path } = await newLink({ password: 'pass: wörd' });
    await nobody
      .get(path)
      .expect(401)
      .expect('WWW-Authenticate', /^Basic/);
    await nobody.head(path).expect(401);
    await nobody.get(path).auth('anyone', 'pass: wörd').expect(200);
    for (let n = 0; n < 10; n++) await nobody.get(path).auth('', 'wrong').expect(401);
    await nobody.get(path).auth('', 'pass: wörd').expect(429);
  });

  it('expires, can be revoked, and cannot be guessed', async () => {
    const [brief, revoked] = [await newLink({ expiresInSeconds: 1 }), await newLink()];
    await nobody.get(revoked.path.replace(/.$/, (last) => (last === 'A' ? 'B' : 'A'))).expect(404);
    await admin.delete(`/v1/documents/${revoked.documentId}/links/${revoked.id}`).expect(204);
    await nobody.get(revoked.path).expect(404);
    await sleep(1050);
    await nobody.get(brief.path).expect(410);
  });

  it('cannot be pointed at another document by SQL', async () => {
    const [{ id, path }, secret] = [await newLink(), await admin.upload('secret')];
    await vault.sql('update links set document_id = $2 where id = $1', [id, secret.id]);
    await nobody.get(path).expect(404);
  });

  it.each([
    ['the share ends', (_, link, department) => admin.delete(`/v1/documents/${link.documentId}/shares/${department}`)],
    ['the document is erased', (_, link) => admin.delete(`/v1/documents/${link.documentId}`)],
    ['its creator is disabled', (user) => admin.patch(`/v1/users/${user.id}`).send({ disabled: true })],
    ['its creator loses the permission', (user) => admin.patch(`/v1/users/${user.id}`).send({ role: 'team_member' })],
    ["its creator's password is reset", (user) => admin.post(`/v1/users/${user.id}/password-reset`)],
    ['its creator is deleted', (user) => admin.delete(`/v1/users/${user.id}`)],
  ])('dies when %s', async (_, change) => {
    const { id: department } = await admin.addDepartment();
    const by = await admin.addUser('linker', { departments: [department] });
    const link = await newLink({}, { by, documentId: (await admin.upload('x', { departments: department })).id });
    await nobody.get(link.path).expect(200);
    expect((await change(by, link, department)).ok).toBe(true);
    await nobody.get(link.path).expect(404);
  });
});
