import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { readImportFile } from '../../src/access/import-file.js';
import { logIn } from '../support/api.js';
import { mutationsOf } from '../support/mutations.js';
import { startVault } from '../support/vault.js';

const { admin, url, sql } = await startVault();
for (const name of ['Légal €', 'Sales', 'Risk, Audit']) await admin.addDepartment(name);
const send = (file, query = {}) => admin.post('/v1/users/import').query(query).type('text/csv').send(Buffer.from(file));
const userCount = async () => (await sql('select from users')).length;

const ROWS = [
  ['email', 'role', 'departments', 'password'],
  ['one@example.org', 'team_member', 'Légal €;Sales', 'pässword "one"'],
  ['two@example.org', 'guest', 'Risk, Audit', ''],
];
const clean = stringify(ROWS);
const meaning = (file) => readImportFile(Buffer.from(file)).map(({ row, ...cells }) => cells);

describe('a list of users reads the same', () => {
  it.each([
    ['with a BOM', `\ufeff${clean}`],
    ['in UTF-16', iconv.encode(clean, 'utf-16le', { addBOM: true })],
    ['in UTF-16 without a BOM', iconv.encode(clean, 'utf-16le')],
    ['in big-endian UTF-16', iconv.encode(clean, 'utf-16be', { addBOM: true })],
    ['in Windows-1252', iconv.encode(clean, 'windows-1252')],
    ['with semicolons', stringify(ROWS, { delimiter: ';' })],
    ['with tabs', stringify(ROWS, { delimiter: '\t' })],
    ["with Excel's separator line", `sep=;\r\n${stringify(ROWS, { delimiter: ';' })}`],
    ['with all cells quoted', stringify(ROWS, { quoted: true, quoted_empty: true })],
    ['with CRLF', clean.replaceAll('\n', '\r\n')],
    ['with CR', clean.replaceAll('\n', '\r')],
    ['with other headings', stringify([[' E-Mail ', 'ROLE', 'Department', 'Password'], ...ROWS.slice(1)])],
    ['with blank rows', `\n${clean.replaceAll('\n', '\n\n,,,\n')}`],
    ['under a title', `New "staff, by email\n\n${clean}`],
    ['with its columns reversed', stringify(ROWS.map((row) => row.toReversed()))],
    ['with empty columns', stringify(ROWS.map((row) => ['', ...row, '']))],
  ])('%s', (_, file) => {
    expect(meaning(clean)).toHaveLength(2);
    expect(meaning(file)).toEqual(meaning(clean));
  });

  it('whatever a password holds', () => {
    const password = fc.string({ unit: fc.constantFrom(...'ab ",;|\t\n=é€'), minLength: 1 });
    fc.assert(
      fc.property(password, fc.constantFrom(...',;\t|'), (typed, delimiter) => {
        const file = stringify([ROWS[0], ['a@b', 'guest', '', typed]], { delimiter, quoted_match: /^\s|\s$/ });
        return meaning(file)[0].password === typed;
      }),
    );
  });

  it('or is refused with a cause', () => {
    fc.assert(
      fc.property(fc.oneof(mutationsOf(clean), fc.uint8Array()), (file) => {
        try {
          expect(meaning(file).length).toBeGreaterThan(0);
        } catch (error) {
          expect(error.code).toBe('invalid_import');
        }
      }),
      { numRuns: 1000 },
    );
  });
});

describe('an import', () => {
  it.each([
    ['', /header row/],
    ['email,role\n', /no users/],
    ['PK\x03\x04', /workbook/],
    [Buffer.concat([Buffer.from(clean), Buffer.of(0xff)]), /not text in UTF-8/],
    ['email,role,departmnets\na@b,guest,Sales', /Column 3/],
    ['email,role,role\na@b,guest,guest', /twice/],
    ['title\nemail,role\na@b,guest\nb@b,"guest', /Row 4 has a quote/],
    [`email,role\n${'a@b,guest\n'.repeat(1001)}`, /1000 users/],
  ])('refuses a file as a whole (%#)', async (file, cause) => {
    expect((await send(file).expect(400)).body).toMatchObject({
      code: 'invalid_import',
      detail: expect.stringMatching(cause),
    });
  });

  it('gives every error by row, and adds nobody', async () => {
    const lines = [
      'Staff',
      'email,role,departments,password,quota',
      'good@example.org,guest',
      '',
      'nobody,guest',
      'GOOD@example.org,guest',
      'admin@example.org,king,Nowhere,short,1e3',
      'x@example.org,guest,,,,extra',
    ];
    const { body } = await send(lines.join('\n')).expect(400);
    expect(body.errors.map(({ row, field }) => `${row} ${field}`)).toEqual([
      '5 email',
      '6 email',
      '7 email',
      '7 role',
      '7 departments',
      '7 password',
      '7 quotaBytes',
      '8 row',
    ]);
    expect(await userCount()).toBe(1);
  });

  it('changes nothing in a dry run', async () => {
    const { body } = await send(clean, { dryRun: true }).expect(200);
    expect(body.users.map(({ departments }) => departments)).toEqual([['Légal €', 'Sales'], ['Risk, Audit']]);
    await admin
      .post('/v1/users/import')
      .attach('file', Buffer.from(clean), 'a.csv')
      .field('dryRun', 'true')
      .expect(400);
    expect(await userCount()).toBe(1);
  });

  it('adds users who must choose a password, once even when sent twice at once', async () => {
    const answers = await Promise.all([send(clean), send(clean)]);
    expect(await userCount()).toBe(3);
    const [one, two] = answers.find(({ ok }) => ok).body.users;
    expect(one.password).toBeNull();
    for (const login of [{ ...one, password: ROWS[1][3] }, two]) {
      const { body } = await (await logIn(url, login)).get('/v1/me');
      expect(body).toMatchObject({ id: login.id, role: login.role, pending: 'password_change_required' });
    }
  });
});
