import { describe, expect, it } from 'vitest';
import { BOUNDARY, FILE_HEAD, openRequest } from '../../support/raw-http.js';
import { startVault } from '../../support/vault.js';

const vault = await startVault({ CRYPTGUARD_IDLE_TIMEOUT_SECONDS: '2', CRYPTGUARD_TRUST_PROXY: 'loopback,10.0.0.0/8' });
const { admin, nobody } = vault;
const post = (api, path, bytes, type = 'application/json') =>
  openRequest(api, 'POST', path, { 'Content-Type': type }).end(bytes).answer;

describe('a JSON body', () => {
  it.each([
    ['Latin-1', Buffer.from('{"name":"Büro"}', 'latin1')],
    ['UTF-16', Buffer.from('{"name":"Plain"}', 'utf16le')],
  ])('in undeclared %s is refused by that name', async (encoding, bytes) => {
    const { status, body } = await post(admin, '/v1/departments', bytes);
    expect([status, body.detail]).toEqual([400, expect.stringContaining(encoding)]);
  });

  it.each([
    ['Büro 1', '; charset=ISO-8859-1', '', 'latin1'],
    ['Büro 2', '; Charset="utf-16le";', '', 'utf16le'],
    ['Büro 3', '', '\ufeff', 'utf16le'],
    ['Büro 4', '', '\ufeff', 'utf8'],
  ])('that declares its encoding is decoded: %s', async (name, parameters, mark, encoding) => {
    const bytes = Buffer.from(mark + JSON.stringify({ name }), encoding);
    expect((await post(admin, '/v1/departments', bytes, `application/json${parameters}`)).body.name).toBe(name);
  });

  it('in an unknown charset gets 415', async () => {
    expect((await post(admin, '/v1/departments', '{}', 'application/json; charset=martian')).status).toBe(415);
  });

  it('with a Latin-1 password says what to do', async () => {
    const account = { email: 'latin@example.org', password: 'grün und blau' };
    await admin.addUser('guest', account);
    const bytes = Buffer.from(JSON.stringify(account), 'latin1');
    const { status, body } = await post(nobody, '/v1/sessions', bytes);
    expect([status, body.detail]).toEqual([400, expect.stringMatching(/Latin-1.*UTF-8.*admin reset/)]);
  });
});

it.concurrent.each([
  ['JSON', '/v1/departments', 'application/json', '{'],
  ['CSV', '/v1/users/import', 'text/csv', 'email'],
  ['CSV in a form', '/v1/users/import', `multipart/form-data; boundary=${BOUNDARY}`, FILE_HEAD],
])('a client that drips %s gets 408', { timeout: 20_000 }, async (_, path, type, start) => {
  const request = openRequest(admin, 'POST', path, { 'Content-Type': type });
  request.write(start);
  const drip = setInterval(() => request.write(' '), 100);
  const answer = await request.answer.finally(() => clearInterval(drip));
  expect(answer).toMatchObject({ status: 408, headers: { connection: 'close' }, body: { code: 'request_timeout' } });
});

describe('a query string', () => {
  it('in Latin-1 is refused by that name', async () => {
    expect((await admin.get('/v1/documents?name=B%FCro').expect(400)).body.detail).toMatch(/query string.*Latin-1/);
  });

  it('is read to its end', async () => {
    await admin.upload();
    expect((await admin.get(`/v1/documents?${'&'.repeat(1000)}name=none`).expect(200)).body.items).toEqual([]);
  });
});

it.each([
  ['203.0.113.7:51008', '203.0.113.7'],
  ['[2001:DB8:0::7]:51008', '2001:db8::7'],
  ['192.0.2.1, 203.0.113.7:51008, 10.1.2.3:443, [::1]:80', '203.0.113.7'],
  ['192.0.2.1, unknown', '127.0.0.1'],
])('X-Forwarded-For: %s from a trusted proxy is logged as %s', async (header, address) => {
  await admin.get('/v1/me').set('X-Forwarded-For', header).expect(200);
  expect((await admin.events({ action: 'account.view' }))[0].address).toBe(address);
});

describe("a download's headers fit in 4 KiB", () => {
  async function downloadedAs(name) {
    const { id } = await admin.upload();
    const contentType = `application/${'x'.repeat(243)}`;
    await admin.patch(`/v1/documents/${id}`).send({ name, contentType }).expect(200);
    const { res, headers } = await admin.download(id).set('Range', 'bytes=1-2').expect(206);
    expect(`HTTP/1.1 206 Partial Content\r\n${res.rawHeaders.join(': ')}\r\n\r\n`.length).toBeLessThan(4096);
    const [, plain, extended] = /filename="?([^";]*)"?(?:; filename\*=UTF-8''(.*))?/.exec(
      headers['content-disposition'],
    );
    return extended ? decodeURIComponent(extended) : plain;
  }

  it.each([
    ['名', 400, '.pdf'],
    ['名', 1017, '.tar.gz'],
    ['😀', 510, '.png'],
    ['👩‍👩‍👧', 120, '.jpg'],
    ['e\u0301', 512, ''],
  ])('with a name of %s × %i, cut between characters', async (character, count, extension) => {
    const name = await downloadedAs(character.repeat(count) + extension);
    expect(name).toMatch(new RegExp(`^(${character}){40,}${extension}$`, 'u'));
  });

  it.each([
    ['x', 1020],
    ['名', 290],
    ['\ufdfa', 200],
  ])('with a name of %s × %i, whole', async (character, count) => {
    const name = `${character.repeat(count)}.txt`;
    expect(await downloadedAs(name)).toBe(name);
  });
});
