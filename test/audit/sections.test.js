import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { OPERATOR } from '../../src/audit/entry.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const admin = withTree(vault.admin);
const auditor = await admin.addUser('auditor');
const claims = await admin.addDepartment('<i>Claims');
const bo = await admin.addMember({ email: 'bo@example.org', departments: [claims.id] });
const matter = await admin.mkdir('/Acme');
const [offer, draft] = [await admin.add(matter, 'offer.txt'), await admin.add(matter, 'draft.txt')];
const memo = await admin.upload('memo', { name: 'memo.txt', departments: claims.id });
const pathOf = ({ url }) => new URL(url).pathname;

await admin.trash(draft.file).expect(204);
await admin.erase(memo).expect(204);
await admin.grant(matter, bo, 'write').expect(204);
await admin.grant(matter, claims, 'read').expect(204);
await admin.revoke(matter, claims).expect(204);
const link = await admin.post(`/v1/documents/${offer.id}/links`).send({ expiresInSeconds: 600, maxDownloads: 2 });
await vault.nobody.get(pathOf(link.body)).expect(200);
const drop = await admin.post(`/v1/folders/${matter.id}/drop-links`).send({ expiresInSeconds: 600, maxFiles: 3 });
await vault.nobody.post(pathOf(drop.body)).attach('file', Buffer.from('12345'), 'scan.txt').expect(201);
await admin.hold(matter).expect(204);
await admin.erase(offer).expect(409);
await admin.release(matter).expect(204);
await admin.retain(offer.file, new Date('2099-01-01T00:00:00Z')).expect(204);
await admin.patch(`/v1/users/${bo.id}`).send({ role: 'guest', disabled: true }).expect(200);
await admin
  .post('/v1/roles')
  .send({ name: 'clerk', permissions: ['documents:read'] })
  .expect(201);
await admin.delete(`/v1/users/${bo.id}`).expect(204);

const report = (api, query) => api.fetchText(`/v1/audit/report?${new URLSearchParams({ format: 'html', ...query })}`);
const textOf = (markup) => markup.replace(/<[^>]+>/g, '').replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

/** The action, the target and the details in each row of a section. */
function rowsOf(page, id) {
  const [, section] = page.match(new RegExp(`id="${id}">(.*?)</section>`, 's'));
  const rows = [...section.matchAll(/<tr><td>(.*?)<\/td><\/tr>/gs)];
  return rows.map(([, row]) => row.split('</td><td>').slice(2).map(textOf));
}

describe("an admin's report", async () => {
  const page = await report(admin);

  it('lists deletions, and not the one that was refused', () => {
    expect(rowsOf(page, 'deletions')).toEqual([
      ['Move to the trash', '/Acme/draft.txt', ''],
      ['Erase', memo.id, 'on request'],
    ]);
    expect(rowsOf(page, 'refusals-and-integrity-failures')).toEqual([
      ['Erase', 'Refused', 'offer.txt', 'document held'],
    ]);
  });

  it('lists account and role changes, also of someone who was deleted', () => {
    expect(rowsOf(page, 'account-and-role-changes').slice(-5)).toEqual([
      ['Create department', '<i>Claims', ''],
      ['Create user', 'bo@example.org', 'role team_member; in <i>Claims'],
      ['Change user', 'bo@example.org', 'role guest; disabled'],
      ['Create role', 'clerk', 'documents:read'],
      ['Delete user', 'bo@example.org', ''],
    ]);
    expect(page).not.toContain('<i>');
  });

  it('lists shares and grants, with a share that came with an upload', () => {
    expect(rowsOf(page, 'shares-and-grants').slice(-4)).toEqual([
      ['Upload', memo.id, '4 bytes; department <i>Claims'],
      ['Grant', '/Acme', 'write for bo@example.org'],
      ['Grant', '/Acme', 'read for <i>Claims'],
      ['Take back a grant', '/Acme', 'from <i>Claims'],
    ]);
  });

  it('lists links and drop links, with their terms and their use', () => {
    expect(rowsOf(page, 'links-and-drop-links')).toEqual([
      [
        'Create link',
        'offer.txt',
        expect.stringContaining(`${link.body.id.slice(-8)}; at most 2 downloads; no password`),
      ],
      ['Download', 'offer.txt', 'signature and hash verified'],
      ['Create drop link', '/Acme', expect.stringContaining('at most 3 files')],
      ['Deliver by drop link', '/Acme', '1 file; 5 bytes'],
    ]);
  });

  it('lists holds and retention', () => {
    expect(rowsOf(page, 'holds-and-retention')).toEqual([
      ['Place legal hold', '/Acme', ''],
      ['Release legal hold', '/Acme', ''],
      ['Retain', '/Acme/offer.txt', 'retained until 2099-01-01 00:00:00 UTC'],
    ]);
  });
});

it("an auditor's report and lines name people, and no file or folder", async () => {
  const page = await report(auditor);
  expect(rowsOf(page, 'shares-and-grants')).toContainEqual(['Grant', matter.id, 'write for bo@example.org']);
  expect(page + (await auditor.fetchText('/v1/audit/lines?limit=1000'))).not.toMatch(/Acme|\.txt/);
});

it('a report that a filter narrows does not claim that nothing else happened', async () => {
  const page = await report(admin, { action: 'item.hold' });
  expect(rowsOf(page, 'holds-and-retention')).toHaveLength(1);
  expect(page).not.toContain('Deletions');
  expect(await report(admin, { folderId: matter.id })).not.toContain('Account and role changes');
});

it('lines give entries in the words of the report', async () => {
  const { body } = await admin.get('/v1/audit/lines?action=item.revoke').expect(200);
  expect(body.items).toEqual([
    {
      entry: expect.objectContaining({ action: 'item.revoke', userId: admin.id }),
      who: vault.env.CRYPTGUARD_ADMIN_EMAIL,
      what: 'Take back a grant',
      target: { kind: 'item', id: matter.id, name: '/Acme' },
      details: ['from <i>Claims'],
    },
  ]);
});

it('a long section shows its newest entries, and says so', async () => {
  const holds = Array.from({ length: 501 }, () => ({ action: 'document.hold', documentId: randomUUID() }));
  await vault.parts.audit.insert(OPERATOR, (draft) => holds.map((hold) => draft.record(hold)));
  const page = await report(auditor, { action: 'document.hold' });
  expect(rowsOf(page, 'holds-and-retention').map(([, id]) => id)).toEqual(
    holds.slice(1).map((hold) => hold.documentId),
  );
  expect(page).toContain('500 of 501 are shown');
});

it('a department that was renamed in the database is named by its id', async () => {
  await vault.sql(`update departments set name = 'Forged'`);
  const { body } = await auditor.get('/v1/audit/lines?action=item.revoke').expect(200);
  expect(body.items[0].details).toEqual([`from ${claims.id}`]);
});
