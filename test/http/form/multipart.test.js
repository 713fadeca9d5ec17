import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mutationsOf } from '../../support/mutations.js';
import { BOUNDARY, CLOSING, FILE_HEAD, openUpload, part, postForm } from '../../support/raw-http.js';
import { startVault } from '../../support/vault.js';

const vault = await startVault({ CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '0' });
const { admin } = vault;

const FILE = part('name="file"; filename="first.txt"');
const RETAIN = '2040-01-31T12:00:00.000Z';
const raw = (headers, content = 'some content') => `--${BOUNDARY}\r\n${headers}\r\n\r\n${content}\r\n`;
const latin1 = (text) => Buffer.from(text, 'latin1');
const base64 = (text) => Buffer.from(text).toString('base64');
const stored = async () => [(await vault.sql('select from documents')).length, (await vault.blobFiles()).length];

async function accepted(form, headers) {
  const { status, body } = await postForm(admin, form, headers);
  expect(status, body.detail).toBe(201);
  return body.documents;
}

describe('a file beside another is stored under its name', () => {
  it.each([
    ['filename="12" disk.txt"', '12" disk.txt'],
    ['filename="a "b"; c.txt"', 'a "b"; c.txt'],
    ['filename="a.txt";', 'a.txt'],
    ['FileName = "a.txt" ;; size=3', 'a.txt'],
    ['filename=my file (1) à', 'my file (1) à'],
    ['filename="a%22b%0D%0A50%25.txt"', 'a"b\r\n50%25.txt'],
    ["filename*=UTF-8''100%2522.txt", '100%22.txt'],
    [`filename="x"; filename*="utf-8'de'B%C3%BCro.txt"`, 'Büro.txt'],
    ["filename*=ISO-8859-1''B%FCro.txt", 'Büro.txt'],
    ["filename*=windows-1251''%C4%E0.txt", 'Да.txt'],
    [`filename*1*=%BCro; filename*0*=UTF-8''B%C3;\r\n filename*2=" 1.txt"`, 'Büro 1.txt'],
    [`filename="=?utf-8?B?${base64('Büro ???.txt')}?="`, 'Büro ???.txt'],
    [`filename==?UTF-8?b?${base64('dir/名.txt')}?=`, '名.txt'],
    ['filename="=?iso-8859-1?Q?B=FCro_5%41.txt?="', 'Büro 5%41.txt'],
    ['filename="=?utf-8?Q?B=C3?= =?utf-8?Q?=BCro?=.txt"', 'Büro.txt'],
  ])('sent as %s', async (parameters, name) => {
    const documents = await accepted(FILE + part(`name="file"; ${parameters}`) + CLOSING);
    expect(documents.map((document) => document.name)).toEqual(['first.txt', name]);
  });
});

describe('a field is applied', () => {
  it.each([
    'Content-Disposition: form-data; name="retainUntil";',
    'content-disposition:Form-Data ;NAME = retainUntil ',
    'Content-Disposition: form-data;\r\n\tname="retainUntil"',
    "Content-Disposition: form-data; name*=UTF-8''retainUntil",
    'Content-Disposition: form-data; name="retainUntil"; filename="blob"',
    'Content-Type: application/octet-stream\r\nContent-Disposition: form-data; name="retainUntil"',
  ])('under %j', async (headers) => {
    expect(await accepted(FILE + raw(headers, RETAIN) + CLOSING)).toMatchObject([{ retainUntil: RETAIN }]);
  });

  it('when FormData sends it as a Blob', async () => {
    const body = new FormData();
    body.append('metadata', new Blob(['{"a":"ü"}'], { type: 'application/json' }));
    body.append('file', new Blob(['content']), 'a.txt');
    const headers = { Authorization: `Bearer ${admin.token}` };
    const answer = await fetch(`${vault.url}/v1/documents`, { method: 'POST', headers, body });
    expect(await answer.json()).toMatchObject({ documents: [{ name: 'a.txt', metadata: { a: 'ü' } }] });
  });

  it.each([
    ['windows-1252;', '{"a":"\x80\xfc"}'],
    ['"UTF-16LE"', Buffer.from('{"a":"€ü"}', 'utf16le').toString('latin1')],
  ])('in the charset %s', async (charset, value) => {
    const field = part(`name="metadata"\r\nContent-Type: text/plain; charset=${charset}`, value);
    expect(await accepted(latin1(FILE + field + CLOSING))).toMatchObject([{ metadata: { a: '€ü' } }]);
  });
});

describe('a form is read', () => {
  it.each([
    ['transport padding', `${FILE.replace('\r\n', ' \t\r\n')}--${BOUNDARY}-- \r\n`],
    ['a preamble and an epilogue', `This is MIME.\r\n${FILE}${CLOSING}The end.`],
    ['no last line end', FILE + CLOSING.trim()],
    ['two closing boundaries', FILE + CLOSING + CLOSING],
    ['an unused file control', FILE + part('name="other"; filename=""', '') + CLOSING],
  ])('with %s', async (_, form) => {
    expect(await accepted(form)).toMatchObject([{ name: 'first.txt', size: 12 }]);
  });

  it('with a part that has no content', async () => {
    expect(await accepted(FILE_HEAD + FILE + CLOSING)).toMatchObject([{ size: 0 }, { size: 12 }]);
  });

  it('with semicolons after its types', async () => {
    const form = part('name="file"; filename="a"\r\nContent-Type: Application/PDF;') + CLOSING;
    const headers = { 'Content-Type': `Multipart/Form-Data; Boundary="${BOUNDARY}";` };
    expect(await accepted(form, headers)).toMatchObject([{ contentType: 'application/pdf' }]);
  });

  it('in the charset that it declares', async () => {
    const form = latin1(part('name="file"; filename="Büro"') + part('name="metadata"', '{"a":"ü"}') + CLOSING);
    const headers = { 'Content-Type': `multipart/form-data; charset=ISO-8859-1; boundary=${BOUNDARY}` };
    expect(await accepted(form, headers)).toMatchObject([{ name: 'Büro', metadata: { a: 'ü' } }]);
  });
});

describe('a part that cannot be read is refused, and nothing is stored', () => {
  const second = (text) => FILE + text + CLOSING;
  const named = (parameters, content) => second(part(`name="file"; ${parameters}`, content));
  const SECRET = part('name="file"; filename="secret.txt"');

  it.each([
    ['no disposition', second(raw('Content-Type: text/plain')), /^Part 2 has no Content-Disposition/],
    ['no headers', second(`--${BOUNDARY}\r\n\r\ntext\r\n`), /^Part 2 has no Content-Disposition/],
    ['two dispositions', named('filename="secret"\r\nContent-Disposition: form-data'), /^Part 2 \("file"\) has more/],
    ['two names', named('filename="secret"; FILENAME="b"'), /^Part 2 \("file"\) .* doubled/],
    ['a lost semicolon', named('filename="secret" size="3"'), /^Part 2 \("file"\) .* malformed/],
    ['an open quote', named('filename="secret'), /^Part 2 \("file"\) .* malformed/],
    ['another disposition', second(raw('Content-Disposition: attachment; name="watermark"')), /"watermark".*form-data/],
    ['a name in Latin-1', named('filename="secret\xfc"'), /^Part 2 \("file"\) .* Latin-1/],
    ['a name that is not as declared', named("filename*=UTF-8''secret%FC"), /^Part 2 .* not valid UTF-8/],
    ['an unknown charset', named("filename*=martian''secret"), /^Part 2 .* charset/],
    ['a missing section', named('filename*0=secret; filename*2=b'), /^Part 2 .* section/],
    ['a broken encoded word', named('filename="=?utf-8?B?secret!?="'), /^Part 2 .* encoded word/],
    ['a field in Latin-1', second(part('name="metadata"', '{"a":"\xfc"}')), /^Part 2 \("metadata"\) .* Latin-1/],
    ['base64', named('filename="secret"\r\nContent-Transfer-Encoding: base64'), /^Part 2 .*Transfer-Encoding/],
    ['quoted-printable', named('filename="a"\r\nContent-Transfer-Encoding: quoted-printable'), /Transfer-Encoding/],
    ['a boundary in a file', named('filename="secret"', `a\r\n--${BOUNDARY}x\r\nb`), /^Part 2 .* other bytes/],
    ['a closing boundary in a file', named('filename="secret"', `a\r\n${CLOSING}b`), /follows the closing/],
    ['no line end before a boundary', FILE.trimEnd() + SECRET + CLOSING, /^Part 1 .* CRLF/],
    ['a byte-order mark', `\xef\xbb\xbf${SECRET}${FILE}${CLOSING}`, /^Part 1 .* byte-order mark/],
    ['a part after the end', FILE + CLOSING + SECRET + CLOSING, /follows the closing/],
    ['a name that is only a path', named('filename="secret/.."', ''), /^Part 2 \("file"\) .* no name/],
    ['content under an empty name', named('filename=""'), /^Part 2 \("file"\) .* no name/],
    ['a field named after its file', second(part('name="secret"; filename="secret"')), /^Part 2 holds/],
    ['a field that validation cannot see', second(part('name="__proto__"')), /^Part 2 .* field name/],
  ])('with %s', async (_, form, cause) => {
    const before = await stored();
    const { status, body } = await postForm(admin, latin1(form));
    expect({ status, ...body }).toMatchObject({ status: 400, detail: expect.stringMatching(cause) });
    expect(body.detail).not.toContain('secret');
    expect(await stored()).toEqual(before);
  });

  it.each([
    ['a bad part', FILE + raw('Content-Type: text/plain'), 400],
    ['a deep field name', FILE + part('name="a[b][c]"'), 400],
    ['endless headers', `--${BOUNDARY}\r\nX: ${'x'.repeat(20_000)}`, 400],
    ['an endless preamble', 'x'.repeat(20_000), 413],
    ['too many fields', part('name="departments"', '').repeat(202), 413],
  ])('before the body has ended, with %s', async (_, start, status) => {
    const request = openUpload(admin);
    request.write(start);
    expect((await request.answer).status).toBe(status);
  });
});

describe('however a body is cut into chunks', () => {
  const cuts = fc.array(fc.noBias(fc.nat(500)), { maxLength: 12 });

  /** Each write is an HTTP chunk of its own, and reaches the vault's parser as one. */
  function postInChunks(body, at) {
    const request = openUpload(admin);
    const edges = [0, ...at.toSorted((a, b) => a - b), body.length];
    for (let n = 1; n < edges.length; n++) request.write(body.subarray(edges[n - 1], edges[n]));
    return request.end().answer;
  }
  const contentsOf = (documents) => Promise.all(documents.map(async ({ id }) => `${(await admin.download(id)).body}`));

  it('content that looks like a boundary arrives intact', async () => {
    const nearMisses = ['\r', '\n', '\r\n', '-', '--', `\r\n--${BOUNDARY.slice(0, -1)}`, `x--${BOUNDARY}`, '.'];
    const content = fc.array(fc.constantFrom(...nearMisses), { maxLength: 8 }).map((pieces) => pieces.join(''));
    const everyByte = Array.from({ length: 500 }, (_, n) => n);
    const intact = async (contents, at) => {
      const form = contents.map((text) => `${FILE_HEAD}${text}\r\n`).join('') + CLOSING;
      const { body } = await postInChunks(Buffer.from(form), at);
      expect(await contentsOf(body.documents)).toEqual(contents);
    };
    const contents = fc.array(content, { minLength: 1, maxLength: 3 });
    await fc.assert(fc.asyncProperty(contents, fc.oneof(cuts, fc.constant(everyByte)), intact), { numRuns: 40 });
  });

  it('and mutated, every part arrives or nothing is stored', async () => {
    const contents = ['FIRST-CONTENT', 'SECOND-CONTENT'];
    const form =
      part('name="file"; filename="a.txt"', contents[0]) +
      part('name="retainUntil"', RETAIN) +
      part("name=file; filename*=UTF-8''b%C3%A9", contents[1]) +
      CLOSING;
    const [rows, blobs] = await stored();
    const outcomes = { documents: 0, refusals: 0 };

    const allOrNothing = async (mutated, at) => {
      const { status, body } = await postInChunks(Buffer.from(mutated), at);
      expect([201, 400]).toContain(status);
      if (status === 400) return void outcomes.refusals++;
      outcomes.documents += body.documents.length;

      // Every part that still has its boundary is a document or the field, and all that lay between boundaries is kept.
      const parts = `\r\n${mutated}`.split(`\r\n--${BOUNDARY}`).slice(1, -1);
      const files = parts.filter((text) => !/^[^:]*:[^\r]*retainUntil/.test(text));
      const kept = await contentsOf(body.documents);
      expect(kept).toEqual(files.map((text) => text.split('\r\n\r\n').slice(1).join('\r\n\r\n')));
      for (const content of contents) if (mutated.includes(content)) expect(kept.join()).toContain(content);
      if (mutated.includes(part('name="retainUntil"', RETAIN))) expect(body.documents[0].retainUntil).toBe(RETAIN);
    };
    await fc.assert(fc.asyncProperty(mutationsOf(form), cuts, allOrNothing), { numRuns: 300 });
    expect(Math.min(outcomes.documents, outcomes.refusals)).toBeGreaterThan(0);
    expect(await stored()).toEqual([rows + outcomes.documents, blobs + outcomes.documents]);
  });
});
