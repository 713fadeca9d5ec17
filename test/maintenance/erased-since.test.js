import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { backUp } from '../../src/maintenance/backup/back-up.js';
import { takeLog } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { tempDir, vaultEnv } from '../support/environment.js';
import { certificateOf } from '../support/proofs.js';
import { startVault, uploadMany } from '../support/vault.js';

const [original, backup, cwd] = [await startVault(), tempDir(), tempDir()];
const [kept, before, first, second] = await uploadMany(original.admin, 4);
const erase = (api, id) => api.delete(`/v1/documents/${id}`).expect(204);
await erase(original.admin, before);
await backUp(original.parts, backup);
for (const id of [first, second, (await original.admin.upload()).id]) await erase(original.admin, id);

const certificate = await certificateOf(original.admin, { documentId: first });
const { log, checkpoint } = await takeLog(original.admin);
await original.stop();
// Another vault under the same keys.
const { DATABASE_URL, CRYPTGUARD_DATA_DIR } = await vaultEnv();
const twin = await startVault({ ...original.env, DATABASE_URL, CRYPTGUARD_DATA_DIR });
const [foreignId] = await uploadMany(twin.admin, 1);
await erase(twin.admin, foreignId);
const files = {
  certificate,
  log,
  'log.checkpoint': checkpoint,
  bare: log,
  forged: log.replaceAll(second, kept),
  'forged.checkpoint': checkpoint,
  foreign: await certificateOf(twin.admin, { documentId: foreignId }),
};
await twin.stop();
for (const [name, content] of Object.entries(files)) await writeFile(join(cwd, name), content);

async function emptyVault() {
  const { DATABASE_URL, CRYPTGUARD_DATA_DIR } = await vaultEnv();
  const env = { ...original.env, DATABASE_URL, CRYPTGUARD_DATA_DIR };
  return { env, run: (...args) => cli(args, { env, cwd }) };
}

it('a restore names the erased documents that it brings back, and erases them only when asked', async () => {
  const { env, run } = await emptyVault();
  const { code, stdout } = await run('restore', backup, '--later', 'certificate');
  expect(code).toBe(0);
  expect(stdout).toMatch(new RegExp(`brought back 1 erased document:\n  ${first}, erased at .*: STILL HERE`));

  const { admin, blobPath } = await startVault(env);
  await admin.download(first).expect(200);
  await admin.get('/v1/erasures/certificate').query({ documentId: first }).expect(404);
  await admin.put(`/v1/documents/${second}/hold`).expect(204);

  const again = await run('erasure', 'check', 'log', '--erase-again', '--json');
  expect(again.code).toBe(1);
  expect(JSON.parse(again.stdout).broughtBack).toMatchObject([
    { documentId: first, erasedAgain: true },
    { documentId: second, erasedAgain: false },
  ]);
  await admin.download(first).expect(404);
  for (const id of [kept, second]) await admin.download(id).expect(200);
  expect(existsSync(blobPath(first))).toBe(false);
  expect((await admin.events({ action: 'erasure.undo' })).map(({ documentId }) => documentId)).toEqual([second, first]);
  expect(await certificateOf(admin, { documentId: first })).toContain('\\"reason\\":\\"restore\\"');
});

it('a restore changes nothing on the word of a file that does not verify, and can then erase again at once', async () => {
  const { run } = await emptyVault();
  const causes = { forged: /signed root/, foreign: /another vault/, bare: /bare.checkpoint beside it/ };
  for (const [name, cause] of Object.entries(causes)) {
    const refusal = await run('restore', backup, '--later', name, '--erase-again');
    expect(refusal).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  }

  const { stdout } = await run(
    'restore',
    backup,
    '--later',
    'log',
    '--later',
    'certificate',
    '--erase-again',
    '--json',
  );
  expect(JSON.parse(stdout)).toMatchObject({
    verified: true,
    documents: 1,
    broughtBack: [first, second].map((documentId) => ({ documentId, erasedAgain: true })),
  });
});
