import { randomBytes } from 'node:crypto';
import { open, readdir, readFile, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Client, uploadFile } from '../../src/client/index.js';
import { cli, spawnCli } from '../support/cli.js';
import { tempDir } from '../support/environment.js';
import { startProxy } from '../support/proxy.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { admin } = vault;
const isStored = async (id, content) => (await admin.download(id).expect(200)).body.equals(content);
const patchesOf = ({ requests }) => requests.filter(({ method }) => method === 'PATCH');

async function setUp(size) {
  const [proxy, cwd, content] = [await startProxy(vault.url), tempDir(), randomBytes(size)];
  onTestFinished(proxy.close);
  await writeFile(join(cwd, 'scan.bin'), content);
  await utimes(join(cwd, 'scan.bin'), 1e9, 1e9);
  return {
    proxy,
    cwd,
    content,
    path: join(cwd, 'scan.bin'),
    client: new Client({ url: proxy.endpoint, token: admin.token }),
  };
}

async function changeQuietly(path) {
  const file = await open(path, 'r+');
  await file.write(randomBytes(16), 0, 16, 0);
  await file.close();
  await utimes(path, 1e9, 1e9);
}

/** Starts `upload`, and presses Ctrl-C once the vault has some of the file. */
async function interrupted() {
  const world = await setUp(34e6);
  const { proxy, cwd } = world;
  const options = { cwd, env: { CRYPTGUARD_URL: proxy.endpoint, CRYPTGUARD_TOKEN: admin.token } };
  const passOn = proxy.intercept;
  const run = spawnCli(['upload', 'scan.bin'], options);
  async function* upward(pieces) {
    let passed = 0;
    for await (const piece of pieces) {
      yield piece;
      passed += piece.length;
      if (passed > 20e6) throw await run.stop('SIGINT');
    }
  }
  proxy.intercept = (_request, _response, forward) => forward({ upward });
  await run.exited;
  proxy.intercept = passOn;
  return {
    ...world,
    again: () => cli(['upload', 'scan.bin', '--json'], options),
    notes: join(cwd, '.local/state/cryptguard/uploads'),
  };
}

it('the command goes on after Ctrl-C where it had got to', async () => {
  const { proxy, content, again, notes } = await interrupted();
  const [note] = await readdir(notes);
  expect(await readFile(join(notes, note), 'utf8')).not.toContain('scan');
  expect((await stat(join(notes, note))).mode & 0o777).toBe(0o600);

  const { code, stdout, stderr } = await again();
  expect([code, stderr]).toEqual([0, expect.stringContaining('going on after')]);
  expect(Number(patchesOf(proxy).at(-1).headers['upload-offset'])).toBeGreaterThan(5e6);
  expect([await isStored(JSON.parse(stdout)[0].id, content), await readdir(notes)]).toEqual([true, []]);
});

it('the command refuses to go on with a file that has changed, though its size and time have not', async () => {
  const { path, again } = await interrupted();
  await changeQuietly(path);
  expect(await again()).toMatchObject({ stderr: expect.stringContaining('has changed'), stdout: '[]\n' });
  expect((await admin.get('/v1/uploads')).body.items).toEqual([]);
  expect(await isStored(JSON.parse((await again()).stdout)[0].id, await readFile(path))).toBe(true);
});

it('the client outlasts a failing server, a cut connection and a lost last answer', async () => {
  const { proxy, client, path, content } = await setUp(300_000);
  proxy.intercept = (request, response, forward) => {
    const count = request.method === 'PATCH' && patchesOf(proxy).length;
    if (count === 2) return response.writeHead(502).end();
    if (count === 3) return response.destroy();
    forward({ loseAnswer: request.headers['upload-offset'] === '200000' });
  };
  const options = { resumableFromBytes: 0, chunkBytes: 100_000, retryDelaysMs: [0, 0], metadata: { a: 'ü' } };
  const document = await uploadFile(client, path, options);
  expect(await isStored(document.id, content)).toBe(true);
  expect((await client.document(document.id)).metadata).toEqual({ a: 'ü' });
  expect(patchesOf(proxy)).toHaveLength(5);
});

it('the client gives up on a vault that stays away, and makes no document of a file that changes under it', async () => {
  const { proxy, client, path } = await setUp(300_000);
  const options = { resumableFromBytes: 0, chunkBytes: 100_000, retryDelaysMs: [0, 0], name: 'never.bin' };
  proxy.intercept = ({ method }, response, forward) => (method === 'PATCH' ? response.writeHead(503).end() : forward());
  await expect(uploadFile(client, path, options)).rejects.toMatchObject({ status: 503 });
  proxy.intercept = async ({ method }, _response, forward) =>
    forward(method === 'PATCH' ? await changeQuietly(path) : {});
  await expect(uploadFile(client, path, options)).rejects.toThrow('has changed');
  expect((await admin.get('/v1/documents?name=never.bin')).body.items).toEqual([]);
});
