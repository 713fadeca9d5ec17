import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Client, downloadFile, safeName } from '../../src/client/index.js';
import { atEnd, tempDir } from '../support/environment.js';
import { startProxy } from '../support/proxy.js';
import { startVault, uploadMany } from '../support/vault.js';

const vault = await startVault({ CRYPTGUARD_MAX_FILE_BYTES: '5000000' });
const { url, admin } = vault;
const client = new Client({ url, token: admin.token });
const content = randomBytes(3_000_000);
const document = await client.upload({ name: 'big.bin', content });

/** A client whose downloads pass through `intercept`. */
async function behindProxy(intercept) {
  const proxy = await startProxy(url);
  atEnd(proxy.close);
  proxy.intercept = (request, response, forward) =>
    request.url.endsWith('/content') ? intercept(request, response, forward) : forward();
  return new Client({ url: proxy.endpoint, token: admin.token });
}

const cutAfter = (limit) =>
  async function* (pieces) {
    let sent = 0;
    for await (const piece of pieces) {
      if (sent >= limit) throw new Error('cut');
      sent += piece.length;
      yield piece;
    }
  };

describe('the client', () => {
  it('sends any name intact', async () => {
    const name = fc.string({ unit: 'binary', minLength: 1 }).filter((text) => !/[/\\\0]|^\.\.?$/.test(text));
    const keeps = async (name) => (await client.upload({ name, content: '' })).name === name;
    await fc.assert(fc.asyncProperty(fc.oneof(name, fc.constantFrom('a"b', 'a\r\nb', '50%20', ' a ')), keeps), {
      numRuns: 40,
    });
  });

  it('reads lists across pages', async () => {
    const member = await admin.addUser('team_member');
    const ids = await uploadMany(member, 501);
    const listed = [];
    for await (const { id } of new Client({ url, token: member.token }).documents()) listed.unshift(id);
    expect(listed).toEqual(ids);
  });

  it("gets the vault's refusal while it is still sending", async () => {
    async function* endless() {
      for (;;) yield content;
    }
    await expect(client.upload({ name: 'endless', content: endless() })).rejects.toMatchObject({
      code: 'file_too_large',
      status: 413,
    });
  });

  it('stores nothing of a source that fails or changes its size', async () => {
    async function* failing() {
      yield content;
      throw new Error('The disk broke.');
    }
    await expect(client.upload({ name: 'lost', content: failing() })).rejects.toThrow('The disk broke.');
    for (const size of [2, 4]) {
      await expect(client.upload({ name: 'lost', content: [Buffer.from('abc')], size })).rejects.toThrow(
        'changed its size',
      );
    }
    expect((await admin.get('/v1/documents?name=lost')).body.items).toEqual([]);
  });

  it('refuses a receipt by another key or for other facts, and the content of another document', async () => {
    const refused = (from, what) =>
      expect(buffer(from.download(what))).rejects.toMatchObject({ code: 'integrity_failure' });
    const keys = (await (await startVault()).nobody.get('/.well-known/jwks.json')).body;
    await refused(new Client({ url, token: admin.token, keys }), document);
    await refused(client, { ...document, size: 1 });
    const other = await admin.upload(content);
    const swapping = await behindProxy((request, _response, forward) => {
      request.url = request.url.replace(document.id, other.id);
      forward();
    });
    await refused(swapping, document);
  });

  it('loads no server code', () => {
    const hook = `export function load(url, context, next) { process._rawDebug(url); return next(url, context) }`;
    const script = `(await import('node:module')).register('data:text/javascript,${hook}'); await import('cryptguard/client')`;
    const loaded = execFileSync('sh', ['-c', '"$0" --input-type=module -e "$1" 2>&1', process.execPath, script], {
      encoding: 'utf8',
    });
    const origins = [...loaded.matchAll(/(?:node_modules|dist\/src)\/([\w.-]+)/g)].map(([, name]) => name);
    expect([...new Set(origins)].sort()).toEqual(['client', 'errors.js', 'jose']);
  });
});

describe('downloadFile', () => {
  it('resumes a transfer that breaks', async () => {
    const ranges = [];
    const flaky = await behindProxy((request, _response, forward) =>
      forward(ranges.push(request.headers.range) < 3 ? { downward: cutAfter(1_000_000) } : {}),
    );
    const target = join(tempDir(), 'file');
    await downloadFile(flaky, document, target);
    expect((await readFile(target)).equals(content)).toBe(true);
    expect(ranges).toEqual([undefined, ...Array(2).fill(expect.stringMatching(/^bytes=[1-9]\d+-$/))]);
  });

  it('leaves nothing under the final name when it gives up, and goes on from there next time', async () => {
    const broken = await behindProxy((_request, _response, forward) => forward({ downward: cutAfter(200_000) }));
    const folder = tempDir();
    await expect(downloadFile(broken, document, join(folder, 'file'))).rejects.toMatchObject({
      code: 'connection_failed',
    });
    expect(await readdir(folder)).toEqual([`.cryptguard-${document.id}.part`]);

    await downloadFile(client, document, join(folder, 'file'));
    expect([await readdir(folder), (await readFile(join(folder, 'file'))).equals(content)]).toEqual([['file'], true]);
    expect((await admin.events({ documentId: document.id, action: 'document.download' }))[0].details.range).toMatch(
      /^[1-9]/,
    );
  });
});

it('safeName gives one short segment for any text', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 400, size: 'max' }),
    fc.string({ unit: fc.constantFrom(...'./\\a') }),
  );
  fc.assert(
    fc.property(text, (name) => {
      expect(resolve('/target', safeName(name)).split(sep)).toEqual(['', 'target', safeName(name)]);
      expect(Buffer.byteLength(safeName(name))).toBeLessThanOrEqual(255);
    }),
  );
  expect(['C:x', 'nul.txt', 'a.'].map((name) => safeName(name, 'win32'))).toEqual(['C_x', '_nul.txt', 'a_']);
});
