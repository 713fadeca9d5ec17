import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { startVault } from '../support/vault.js';

const { admin } = await startVault();
const [auditor, guest] = [await admin.addUser('auditor'), await admin.addUser('guest', { email: '=cmd@example.org' })];
const NAMES = ['=1+1', '+1', '-1', '@SUM(A1)', 'a;=1+1', '<b>Résumé, final.txt'];
const documents = [];
for (const name of NAMES) documents.push(await admin.upload('twelve bytes', { name }));
const last = documents.at(-1);
await admin.download(last.id).expect(200);
await guest.download(last.id).expect(403);
const report = (api, query) => api.fetchText(`/v1/audit/report?${new URLSearchParams(query)}`);

describe('a report', () => {
  it('as CSV is marked as UTF-8, and defuses formulas', async () => {
    const csv = await report(admin, { format: 'csv', action: 'document.upload' });
    expect(csv).toMatch(/^\ufeffid,at,action,outcome,.*\r\n/);
    const names = parse(csv, { bom: true, columns: true }).map(({ documentName }) => documentName);
    expect(names).toEqual(["'=1+1", "'+1", "'-1", "'@SUM(A1)", "a;'=1+1", NAMES.at(-1)]);
    expect(await report(admin, { userId: guest.id })).toContain(",'=cmd@example.org,");
  });

  it('as JSON Lines holds the events, oldest first', async () => {
    const filter = { action: 'document.download' };
    const lines = (await report(auditor, { format: 'jsonl', ...filter })).trim().split('\n');
    expect(lines.map((line) => JSON.parse(line).id)).toEqual(
      (await auditor.events(filter)).map(({ id }) => id).reverse(),
    );
    expect(lines).toHaveLength(2);
  });

  it('as HTML keeps names as text', async () => {
    const html = await report(admin, { format: 'html', documentId: last.id });
    expect(html).toContain('The audit log is intact');
    expect(html).toMatch(/&(lt|#60);b&(gt|#62);Résumé/);
    expect(html).not.toContain('<b>Résumé');
  });

  it.each(['csv', 'jsonl', 'html'])('as %s shows an auditor no file name', async (format) => {
    const text = await report(auditor, { format, documentId: last.id });
    expect(text).toContain(last.id);
    expect(text).not.toContain('final.txt');
  });
});

describe('filters', () => {
  const count = async (filter) =>
    (await auditor.events({ documentId: last.id, action: 'document.upload', ...filter })).length;

  it('take a date, whose whole day counts, or a time with an offset', async () => {
    const [{ at }] = await auditor.events({ documentId: last.id, action: 'document.upload' });
    const shifted = (ms) => new Date(Date.parse(at) + ms).toISOString();
    const day = (days) => shifted(days * 86_400_000).slice(0, 10);
    const inIndia = (ms) => shifted(ms + 5.5 * 3_600_000).replace('Z', '+05:30');
    expect(await count({ from: day(0), to: day(0) })).toBe(1);
    expect(await count({ from: inIndia(0), to: inIndia(0) })).toBe(1);
    for (const filter of [{ to: day(-1) }, { from: day(1) }, { to: inIndia(-1) }, { from: inIndia(1) }]) {
      expect(await count(filter)).toBe(0);
    }
  });

  it.each(['from=2030-01-01T00:00:00', 'to=2030-02-30', 'from=2030-01-02&to=2030-01-01', 'action=x', 'userId=1'])(
    'refuse %s',
    async (query) => {
      expect((await auditor.get(`/v1/audit/events?${query}`)).body.code).toBe('invalid_request');
    },
  );

  it('combine, and page', async () => {
    expect(await auditor.events({ userId: guest.id, outcome: 'denied' })).toMatchObject([{ documentId: last.id }]);
    const page = (cursor) => auditor.get('/v1/audit/events').query({ action: 'document.upload', limit: 4, cursor });
    const first = (await page()).body;
    const rest = (await page(first.nextCursor)).body;
    expect([...first.items, ...rest.items].map(({ documentId }) => documentId)).toEqual(
      documents.map(({ id }) => id).reverse(),
    );
    expect(rest.nextCursor).toBeNull();
  });
});

it('statistics count what happened', async () => {
  const { body } = await auditor.get('/v1/audit/statistics').expect(200);
  expect(body).toMatchObject({ uploads: 6, downloads: 1, bytesStored: 72, bytesSent: 12, byOutcome: { denied: 1 } });
  expect(body.topDocuments[0]).toEqual({ id: last.id, downloads: 1, refusals: 1 });
  expect(body.activity.reduce((sum, step) => sum + step.success + step.denied + step.error, 0)).toBe(body.entries);
});
