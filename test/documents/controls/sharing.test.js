import { describe, expect, it } from 'vitest';
import { startVault } from '../../support/vault.js';

const vault = await startVault();
const { admin } = vault;
const [legal, sales] = [await admin.addDepartment('Legal'), await admin.addDepartment('Sales')];
const owner = await admin.addUser('team_member');
const lawyer = await admin.addUser('team_member', { departments: ['Legal'] });
const statusFor = async (api, id) => (await api.download(id)).status;
const listed = async (api, query) =>
  (await api.get('/v1/documents').query({ ...query })).body.items.map(({ id }) => id);

describe('sharing', () => {
  it('starts with nobody, and each change holds from the next request', async () => {
    const { id } = await owner.upload();
    const reader = await admin.addUser('team_member', { departments: [legal.id] });
    const change = (fields) => admin.patch(`/v1/users/${reader.id}`).send(fields).expect(200);
    const steps = [
      [async () => {}, 404],
      [() => owner.put(`/v1/documents/${id}/shares/legal`).expect(204), 200],
      [() => owner.put(`/v1/documents/${id}/shares/${legal.id}`).expect(204), 200],
      [() => change({ departments: [sales.name] }), 404],
      [() => change({ departments: [sales.name, legal.name] }), 200],
      [() => change({ role: 'guest' }), 403],
      [() => change({ role: 'team_member' }), 200],
      [() => owner.delete(`/v1/documents/${id}/shares/Legal`).expect(204), 404],
    ];
    for (const [step, status] of steps) expect(await step().then(() => statusFor(reader, id))).toBe(status);
  });

  it('hides an unshared document as if it did not exist', async () => {
    const { id } = await owner.upload('x', { name: 'hidden.txt' });
    const problem = async (wanted) => ({ ...(await lawyer.get(`/v1/documents/${wanted}`)).body, requestId: '' });
    expect(await problem(id)).toEqual(await problem(crypto.randomUUID()));
    expect(await listed(lawyer, { name: 'hidden.txt' })).toEqual([]);
  });

  it('lets a reader neither pass on, rename nor delete', async () => {
    const { id } = await owner.upload('x', { departments: 'Legal' });
    await lawyer.put(`/v1/documents/${id}/shares/Sales`).expect(403);
    await lawyer.patch(`/v1/documents/${id}`).send({ name: 'mine' }).expect(403);
    await lawyer.delete(`/v1/documents/${id}`).expect(403);
  });

  it('gives a guest a receipt and nothing else', async () => {
    const guest = await admin.addUser('guest', { departments: ['Legal'] });
    const { id, receipt } = await guest.upload('x', { departments: 'Legal' });
    expect(receipt.split('.')).toHaveLength(3);
    expect([await statusFor(guest, id), await statusFor(lawyer, id)]).toEqual([403, 200]);
    await guest.post('/v1/documents').attach('file', Buffer.of(1), 'a').field('departments', 'Sales').expect(403);
    const [entry] = await admin.events({ userId: guest.id, action: 'document.download' });
    expect(entry).toMatchObject({ outcome: 'denied', documentId: id });
  });
});

describe('a listing', () => {
  it('pages through own and shared documents once each, newest first', async () => {
    const departments = [await admin.addDepartment(), await admin.addDepartment()].map(({ id }) => id);
    const reader = await admin.addUser('team_member', { departments });
    const expected = [];
    for (let round = 0; round < 3; round++) {
      expected.unshift((await reader.upload('own', { departments })).id);
      expected.unshift((await owner.upload('shared twice', { departments })).id);
      await owner.upload('not shared');
    }
    const pages = [];
    for (let cursor; cursor !== null; ) {
      const { body } = await reader.get('/v1/documents').query({ limit: 4, cursor }).expect(200);
      pages.push(body.items.map(({ id }) => id));
      cursor = body.nextCursor;
    }
    expect(pages).toEqual([expected.slice(0, 4), expected.slice(4)]);
  });

  it.each(['limit=0', 'limit=1001', 'limit=1.5', 'cursor=x', 'name=%00', 'nmae=a'])('refuses %s', async (query) => {
    expect((await admin.get(`/v1/documents?${query}`).expect(400)).body.detail).toContain(query.split('=')[0]);
  });
});
