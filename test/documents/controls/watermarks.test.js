import { describe, expect, it } from 'vitest';
import { bytes } from '../../support/api.js';
import { sampleJpeg, samplePdf, samplePng } from '../../support/markable-files.js';
import { flipByte } from '../../support/tamper.js';
import { startVault } from '../../support/vault.js';

const vault = await startVault();
const { admin, nobody } = vault;
await admin.addDepartment('Legal');
const ann = await admin.addUser('team_member', { departments: ['Legal'] });
const pdf = Buffer.from(await samplePdf());
const traced = async (file, fields = {}) =>
  (await admin.post('/v1/watermarks/trace').attach('file', file, 'leak').field(fields).expect(200)).body.match;

describe('a watermarked document', () => {
  it.each([
    ['PDF', samplePdf],
    ['PNG', samplePng],
    ['JPEG', sampleJpeg],
  ])('as a %s is traced to the very download', async (_, sample) => {
    const original = Buffer.from(await sample());
    const { id } = await admin.upload(original, { name: 'no-extension', departments: 'Legal', watermark: 'true' });
    const leak = await ann.download(id).expect(200);
    const other = await admin.download(id).expect(200);
    const entry = { action: 'document.download', requestId: leak.headers['x-request-id'] };
    expect(await traced(leak.body)).toMatchObject({ userId: ann.id, email: ann.email, documentId: id, entry });
    expect(await traced(other.body, { documentId: id })).toMatchObject({ userId: admin.id });
    expect(await traced(original)).toBeNull();
    expect((await admin.events({ action: 'watermark.trace' }))[0]).toMatchObject({ userId: admin.id });
  });

  it.each([
    ['is deleted', (path) => admin.delete(path).expect(204)],
    ['is renamed', (path) => admin.patch(path).send({ email: 'renamed@example.org', name: 'Renamed' }).expect(200)],
  ])('names its reader as they were, after the account %s and its email goes to another', async (_, change) => {
    const reader = await admin.addUser('team_member', { departments: ['Legal'], name: 'First Holder' });
    const { id } = await admin.upload(pdf, { departments: 'Legal', watermark: 'true' });
    const leak = (await reader.download(id).expect(200)).body;
    const asTheyWere = { userId: reader.id, email: reader.email, name: 'First Holder' };

    await change(`/v1/users/${reader.id}`);
    expect(await traced(leak)).toMatchObject(asTheyWere);
    await admin.addUser('team_member', { email: reader.email, name: 'Second Holder' });
    expect(await traced(leak)).toMatchObject(asTheyWere);
  });

  it('can be set later, keeps its receipt, and gives back the original when unset', async () => {
    const { id, receipt } = await admin.upload(pdf);
    await admin.put(`/v1/documents/${id}/watermark`).expect(204);
    expect((await admin.get(`/v1/documents/${id}`)).body).toMatchObject({ watermark: true, receipt });
    expect(await traced((await admin.download(id)).body)).toMatchObject({ documentId: id });
    await admin.delete(`/v1/documents/${id}/watermark`).expect(204);
    expect((await admin.download(id)).body.equals(pdf)).toBe(true);
  });

  it('is never served unmarked: not by range, by link, or after SQL', async () => {
    const { id } = await admin.upload(pdf, { watermark: 'true' });
    expect(await traced((await admin.download(id).set('Range', 'bytes=0-99').expect(200)).body)).not.toBeNull();
    const { body: link } = await admin.post(`/v1/documents/${id}/links`).send({ expiresInSeconds: 60 });
    const copy = await nobody.get(new URL(link.url).pathname).buffer(true).parse(bytes).expect(200);
    expect(await traced(copy.body)).toMatchObject({ userId: null, email: null, name: null, linkId: link.id });
    await vault.sql('update documents set watermark = false where id = $1', [id]);
    await admin.download(id).expect(500);
  });

  it('is verified before it is marked', async () => {
    const { id } = await admin.upload(pdf, { watermark: 'true' });
    await flipByte(vault.blobPath(id));
    expect((await admin.download(id)).body.code).toBe('integrity_failure');
  });

  it('is refused with the reason when it cannot be marked', async () => {
    const before = (await vault.blobFiles()).length;
    const request = admin
      .post('/v1/documents')
      .attach('file', pdf, 'a.pdf')
      .attach('file', Buffer.from('text'), 'b.pdf');
    const { body } = await request.field('watermark', 'true').expect(422);
    expect(body).toMatchObject({ code: 'not_markable', detail: expect.stringMatching(/PDF, PNG/) });
    expect(await vault.blobFiles()).toHaveLength(before);
    await admin.put(`/v1/documents/${(await admin.upload('text')).id}/watermark`).expect(422);
  });

  it("matches nothing in another vault, whose key is not this one's", async () => {
    const other = await startVault();
    const { id } = await other.admin.upload(pdf, { watermark: 'true' });
    expect(await traced((await other.admin.download(id)).body)).toBeNull();
  });
});
