import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { createLink } from '../../../src/documents/links/links.js';
import { apiFor } from '../../support/api.js';
import { flipByte } from '../../support/tamper.js';
import { startVault } from '../../support/vault.js';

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

const basic = (password, encoding) => `Basic ${Buffer.from(`:${password}`, encoding).toString('base64')}`;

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

  it.each(['latin1', 'utf8'])('takes its password in %s', async (encoding) => {
    const { path } = await newLink({ password: 'grün:§ 12345' });
    const send = (password) => nobody.get(path).set('Authorization', basic(password, encoding));
    await send('grün:§ 12345').expect(200);
    await send('grän:§ 12345').expect(401);
  });

  it('whose password an earlier release garbled still opens as it did', async () => {
    const caller = { address: null, requestId: null, ...(await vault.parts.principals.ofUser(admin.id)) };
    const wanted = { expiresInSeconds: 60, password: 'gr\ufffdn' };
    const { token, documentId } = await createLink(vault.parts, caller, (await admin.upload()).id, wanted);
    await nobody.get(`/v1/links/${token}`).set('Authorization', basic('grün', 'latin1')).expect(200);
    await admin.post(`/v1/documents/${documentId}/links`).send(wanted).expect(400);
  });

  it("is suspended with its creator's share, and the document's owner can end it for good", async () => {
    const { id: department } = await admin.addDepartment();
    const owner = await admin.addUser('team_member');
    const colleague = await admin.addUser('team_member', { departments: [department] });
    const by = await admin.addUser('linker', { departments: [department] });
    const { id: documentId } = await owner.upload('x', { departments: department });
    const { id, path } = await newLink({}, { by, documentId });
    const [share, links] = [`/v1/documents/${documentId}/shares/${department}`, `/v1/documents/${documentId}/links`];
    await owner.delete(share).expect(204);
    await nobody.get(path).expect(404);
    await owner.put(share).expect(204);
    await nobody.get(path).expect(200);

    await colleague.get(links).expect(403);
    await colleague.delete(`${links}/${id}`).expect(403);
    expect((await owner.get(links).expect(200)).body.items).toMatchObject([{ id, creatorId: by.id }]);
    await owner.delete(`${links}/${id}`).expect(204);
    await nobody.get(path).expect(404);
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
  ])('stops when %s', async (_, change) => {
    const { id: department } = await admin.addDepartment();
    const by = await admin.addUser('linker', { departments: [department] });
    const link = await newLink({}, { by, documentId: (await admin.upload('x', { departments: department })).id });
    await nobody.get(link.path).expect(200);
    expect((await change(by, link, department)).ok).toBe(true);
    await nobody.get(link.path).expect(404);
  });
});
