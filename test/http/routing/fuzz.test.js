import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { requestedRange } from '../../../src/http/request/range.js';
import { logIn } from '../../support/api.js';
import { mutationsOf } from '../../support/mutations.js';
import { operationsOf } from '../../support/openapi.js';
import { BOUNDARY, CLOSING, openRequest, part, postForm } from '../../support/raw-http.js';
import { startVault } from '../../support/vault.js';

const RUNS = Number(process.env.CRYPTGUARD_FUZZ_RUNS ?? 30);

const vault = await startVault({ CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '0' });
const { admin } = vault;
const operations = await operationsOf(admin);

const TEXTS = [
  '',
  ' ',
  '\0',
  '\ud800',
  '.',
  '..',
  '%',
  "'",
  '__proto__',
  'x'.repeat(2000),
  '-1',
  '1e3',
  '0',
  'true',
  '{}',
];
const TIMES = [
  '0000-01-01',
  '9999-12-31',
  '0000-01-01T00:00:00+23:59',
  '9999-12-31T23:59:59-23:59',
  '2999-01-01T00:00:00Z',
];
const NUMBERS = [-1, 0, 1, 0.5, 2 ** 31, 2 ** 53 - 1, 2 ** 53, 1e300];
const anyText = fc.oneof(fc.string(), fc.string({ unit: 'binary' }), fc.constantFrom(...TEXTS, ...TIMES));
const junk = fc.oneof(anyText, fc.constantFrom(...NUMBERS), fc.jsonValue({ maxDepth: 2 }));
const mostly = (usual, rare) => fc.oneof({ arbitrary: fc.noBias(usual), weight: 7 }, { arbitrary: rare, weight: 1 });

/** Things that exist, by the name of the field that takes them, so that requests get past the lookups. */
async function knownValues(path) {
  const [document, department] = [await admin.upload(), await admin.addDepartment()];
  const role = `role_${department.id.slice(-8)}`;
  await admin.post('/v1/roles').send({ name: role, permissions: [] }).expect(201);
  const { id: userId } = path.includes('users/') ? await admin.addUser('guest') : admin;
  const { body: link } = await admin.post(`/v1/documents/${document.id}/links`).send({ expiresInSeconds: 600 });
  return {
    id: path.includes('users/') ? userId : document.id,
    documentId: document.id,
    department: department.id,
    departments: department.name,
    linkId: link.id,
    token: link.url.split('/').at(-1),
    email: `${role}@example.org`,
    metadata: { a: 1 },
    role,
    userId,
  };
}

/** Mostly what the schema allows, with its edges, and now and then anything at all. */
function valuesFor(schema, known, name) {
  const typed = {
    object: () => {
      const fields = Object.entries(schema.properties ?? {}).map(([key, field]) => [key, valuesFor(field, known, key)]);
      return schema.properties
        ? fc.record(Object.fromEntries(fields), { requiredKeys: schema.required ?? [] })
        : fc.object();
    },
    array: () => fc.array(valuesFor(schema.items, known, name), { minLength: schema.minItems, maxLength: 3 }),
    integer: () => fc.oneof(fc.integer({ min: schema.minimum ?? 0, max: 30 }), fc.constantFrom(schema.maximum ?? 0)),
    boolean: () => fc.boolean(),
    null: () => fc.constant(null),
    string: () => {
      if (schema.format === 'uuid') return fc.uuid();
      if (schema.format?.startsWith('date')) return fc.constantFrom(...TIMES);
      return schema.pattern
        ? fc.stringMatching(new RegExp(schema.pattern))
        : fc.oneof(fc.string({ minLength: 8 }), anyText);
    },
  };
  if (schema.enum) return mostly(fc.constantFrom(...schema.enum), junk);
  if (schema.anyOf) return fc.oneof(...schema.anyOf.map((choice) => valuesFor(choice, known, name)));
  const generated = mostly(typed[schema.type]?.() ?? anyText, junk);
  return name in known && schema.type !== 'array' ? mostly(fc.constant(known[name]), generated) : generated;
}

function requestsFor({ parameters, requestBody }, known) {
  const located = (where) => {
    const here = parameters.filter((parameter) => parameter.in === where);
    const fields = here.map(({ name, schema }) => [name, valuesFor(schema, known, name)]);
    return fc.record(Object.fromEntries(fields), {
      requiredKeys: here.filter(({ required }) => required).map(({ name }) => name),
    });
  };
  const bodies = Object.entries(requestBody?.content ?? {}).map(([type, { schema }]) =>
    fc.tuple(fc.constant(type), valuesFor(schema, known)),
  );
  return fc.record({
    params: located('path'),
    query: located('query'),
    body: bodies.length ? fc.oneof(...bodies) : fc.constant([]),
  });
}

const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
const escaped = (value) => Buffer.from(asText(value)).toString('hex').replace(/../g, '%$&');

function send(api, { method, path }, { params, query, body: [type, value] }) {
  // A segment that is empty or only dots would make it a request for another route.
  const filled = path.replace(/\{(\w+)\}/g, (_, name) =>
    escaped(/^\.*$/.test(asText(params[name])) ? '-' : params[name]),
  );
  const search = Object.entries(query).map(([name, item]) => `${name}=${escaped(item)}`);
  const isForm = type === 'multipart/form-data';
  const headers = type && { 'Content-Type': isForm ? `${type}; boundary=${BOUNDARY}` : type };
  const partOf = (name) => (item) => part(`name="${name}"${name === 'file' ? '; filename="a"' : ''}`, asText(item));
  const form = () =>
    Object.entries(value ?? {})
      .flatMap(([name, items]) => [items].flat().map(partOf(name)))
      .join('') + CLOSING;
  return openRequest(api, method.toUpperCase(), `${filled}?${search.join('&')}`, headers).end(
    type && (isForm ? form() : asText(value)),
  ).answer;
}

describe('generated requests get an answer within the schema, and no 5xx', () => {
  it.each(operations)('$operationId', async (operation) => {
    const api = operation.operationId === 'logOut' ? await logIn(vault.url) : admin;
    const answered = async (request) => {
      const answer = await send(api, operation, request);
      expect(answer.status, answer.body.detail).toBeLessThan(500);
      if (answer.status !== 431) operation.conforms(answer);
    };
    await fc.assert(fc.asyncProperty(requestsFor(operation, await knownValues(operation.path)), answered), {
      numRuns: RUNS,
    });
  });
});

describe('generated input to a parser', () => {
  it('as multipart is stored whole or refused', async () => {
    const content = 'the content, whole';
    const form =
      part('name="metadata"', '{"a":1}') +
      part(`name="file"; filename="a.txt"\r\nContent-Type: text/plain`, content) +
      part(`name="file"; filename*=UTF-8''b%C3%A9`, content) +
      CLOSING;
    const type = `multipart/form-data; boundary=${BOUNDARY}`;
    const before = new Set(await vault.blobFiles());
    const acknowledged = [];
    const handled = async (body, contentType) => {
      const { status, body: answer } = await postForm(admin, body, {
        'Content-Type': contentType.replace(/[^ -~]/g, ''),
      });
      expect([201, 400, 413, 415]).toContain(status);
      for (const { id, size } of answer.documents ?? []) {
        acknowledged.push(vault.blobPath(id));
        const stored = (await admin.download(id).expect(200)).body;
        expect([stored.length, Buffer.from(body).includes(Buffer.concat([stored, Buffer.from(`\r\n--`)]))]).toEqual([
          size,
          true,
        ]);
      }
    };
    await fc.assert(fc.asyncProperty(mutationsOf(form), mostly(fc.constant(type), mutationsOf(type)), handled), {
      numRuns: RUNS * 15,
    });
    expect(acknowledged.length).toBeGreaterThan(0);
    expect((await vault.blobFiles()).filter((path) => !before.has(path)).sort()).toEqual(acknowledged.sort());
  });

  it('as a range never reaches outside the document', () => {
    const number = fc.oneof(fc.nat(12), fc.constantFrom('', '9'.repeat(400)));
    const header = fc.oneof(
      mutationsOf('bytes=10-20'),
      fc.tuple(number, number).map(([a, b]) => `bytes=${a}-${b}`),
    );
    const staysInside = (text, size) => {
      const range = requestedRange(text, size);
      return (
        typeof range === 'string' ||
        (Number.isInteger(range.start) && range.start >= 0 && range.start < range.end && range.end <= size)
      );
    };
    fc.assert(fc.property(header, fc.nat(25), staysInside), { numRuns: 5000 });
  });

  it('as a cursor gives a page or 400', async () => {
    const cursors = fc.oneof(fc.uuid(), mutationsOf((await admin.upload()).id));
    const paths = fc.constantFrom('/v1/documents', '/v1/users', '/v1/audit/events');
    const answered = async (path, cursor) =>
      [200, 400].includes((await admin.get(path).query({ cursor, limit: 2 })).status);
    await fc.assert(fc.asyncProperty(paths, cursors, answered), { numRuns: RUNS * 5 });
  });

  it('leaves a vault that logged no error', () => {
    expect(vault.logs.filter((line) => /"level":"(error|fatal)"/.test(line))).toEqual([]);
  });
});
