import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { DiskStore } from '../../src/blobs/disk/store.js';
import { backUp } from '../../src/maintenance/backup/back-up.js';
import { BACKED_UP_TABLES } from '../../src/maintenance/backup/snapshot.js';
import { takeLog, verifyLog } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { filesUnder, freshDatabase, newMasterKey, tempDir } from '../support/environment.js';
import { flipByte } from '../support/tamper.js';
import { withTree } from '../support/tree.js';
import { startVault, uploadMany } from '../support/vault.js';

const inBackup = (directory, id) => join(directory, 'blobs', 'documents', id.slice(-2), id);
const emptyStores = async (env) => ({ ...env, DATABASE_URL: await freshDatabase(), CRYPTGUARD_DATA_DIR: tempDir() });
const failure = (cause) => ({ code: 1, stderr: expect.stringMatching(cause) });

async function run(env, ...args) {
  const { code, stdout, stderr } = await cli([...args, '--json'], { env });
  return { code, stderr, ...JSON.parse(stdout || '{}') };
}

async function backedUpVault(count = 3) {
  const [vault, directory] = [await startVault(), tempDir()];
  const ids = await uploadMany(vault.admin, count);
  return { ...vault, ids, directory, ...(await backUp(vault.parts, directory)) };
}

describe('a backup', () => {
  it('covers every table but the counters', async () => {
    const { sql } = await startVault();
    const tables = (await sql("select tablename from pg_tables where schemaname = 'public'")).map(
      ({ tablename }) => tablename,
    );
    const left = [
      'alert_windows',
      'folder_sizes',
      'job_runs',
      'knex_migrations',
      'knex_migrations_lock',
      'nodes',
      'quota_claims',
      'quota_use',
      'rate_limits',
      'segment_lists',
      'set_aside',
      'upload_pieces',
      'uploads',
    ];
    expect(tables.sort()).toEqual([...BACKED_UP_TABLES, ...left].sort());
  });

  it('of a busy vault restores to one that verifies and extends its checkpoints', async () => {
    const [{ admin, env }, directory] = [await startVault(), tempDir()];
    const ids = await uploadMany(admin, 300);
    const earlier = await takeLog(admin);
    let busy = true;
    const traffic = (async () => {
      while (busy) await admin.delete(`/v1/documents/${(await admin.upload(randomBytes(100_000))).id}`).expect(204);
    })();
    const taken = await run(env, 'backup', directory);
    busy = false;
    await traffic;
    expect(taken.code).toBe(0);

    const target = await emptyStores(env);
    expect(await run(target, 'restore', directory)).toMatchObject({ code: 0, verified: true });
    const restored = await startVault(target);
    expect((await restored.admin.download(ids[299])).body.toString()).toBe('file 299');
    expect((await verifyLog(await takeLog(restored.admin), earlier.checkpoint)).code).toBe(0);
  });

  it('erases, on restore, a document that was erased before its blob could be copied', async () => {
    const [vault, directory] = [await startVault(), tempDir()];
    const [kept, erased] = await uploadMany(vault.admin, 2);
    const { blobs } = vault.parts;
    const open = async (id) => {
      if (id === erased) await vault.admin.delete(`/v1/documents/${id}`).expect(204);
      return blobs.open(id);
    };
    expect(await backUp({ ...vault.parts, blobs: { open } }, directory)).toMatchObject({ copied: 1, findings: [] });
    const target = await emptyStores(vault.env);
    expect(await run(target, 'restore', directory)).toMatchObject({ code: 0, documents: 1, erasedDocuments: 1 });
    await (await startVault(target)).admin.download(kept).expect(200);
  });

  it('copies only new blobs, keeps earlier snapshots, and prunes on request', async () => {
    const { admin, env, directory, ids, snapshotId } = await backedUpVault();
    await admin.delete(`/v1/documents/${ids[0]}`).expect(204);
    await admin.upload();
    expect(await run(env, 'backup', directory)).toMatchObject({ copied: 1, present: 2 });
    const target = await emptyStores(env);
    expect(await run(target, 'restore', directory, '--snapshot', snapshotId)).toMatchObject({
      code: 0,
      erasedDocuments: 0,
    });

    expect(await run(env, 'backup', directory, '--keep', '1')).toMatchObject({ copied: 0, snapshotsRemoved: 2 });
    expect(ids.map((id) => existsSync(inBackup(directory, id)))).toEqual([false, true, true]);
    expect(await run(await emptyStores(env), 'restore', directory)).toMatchObject({ code: 0, documents: 3 });
  });

  it('never takes in a damaged blob, and mends its own with --check', async () => {
    const { admin, env, directory, ids, blobPath } = await backedUpVault();
    await flipByte(inBackup(directory, ids[0]));
    await flipByte(blobPath(ids[1]));
    const { id } = await admin.upload();
    await flipByte(blobPath(id));
    const taken = await run(env, 'backup', directory, '--check', '--keep', '1');
    expect(taken).toMatchObject({
      code: 1,
      copied: 1,
      present: 2,
      snapshotsRemoved: 0,
      findings: [{ documentId: id }],
    });
    expect(await run(await emptyStores(env), 'restore', directory)).toMatchObject({
      code: 1,
      findings: [{ documentId: id }],
    });
  });

  it.each([
    ['that reads back wrong', () => {}, { findings: [{ problem: expect.stringMatching('read back') }] }],
    ['whose reading back was cut off', () => Promise.reject(new Error('Cut off.')), { message: 'Cut off.' }],
  ])('does not later trust a copy %s', async (_, beforeReading, outcome) => {
    const { admin, parts, env, directory } = await backedUpVault(0);
    const { id } = await admin.upload();
    const { open } = DiskStore.prototype;
    const badDisk = vi.spyOn(DiskStore.prototype, 'open').mockImplementation(async function (wanted) {
      const copy = [inBackup(directory, id), join(directory, 'blobs', 'pending', id)].find(existsSync);
      if (wanted === id && copy && this !== parts.blobs) await flipByte(copy).then(beforeReading);
      return open.call(this, wanted);
    });
    const first = await backUp(parts, directory).catch((error) => error);
    badDisk.mockRestore();
    expect(first).toMatchObject(outcome);

    expect(await backUp(parts, directory)).toMatchObject({ copied: 1, present: 0, findings: [] });
    expect(await run(await emptyStores(env), 'restore', directory)).toMatchObject({ code: 0, verified: true });
  });

  it("refuses another vault's backup, a data directory, and a second run at once", async () => {
    const [{ directory, parts, env }, other] = [await backedUpVault(), await startVault()];
    expect(await run(other.env, 'backup', directory)).toMatchObject(failure("another vault's"));
    expect(await run(env, 'backup', env.CRYPTGUARD_DATA_DIR)).toMatchObject(failure('data directory'));
    expect(await parts.db.alone('backup', () => run(env, 'backup', directory))).toMatchObject(failure('is running'));
  });
});

describe('a restore', () => {
  it('refuses a vault in use, other keys, and a directory with no backup', async () => {
    const { env, directory } = await backedUpVault();
    const target = await emptyStores(env);
    expect(await run(env, 'restore', directory)).toMatchObject(failure('already a vault'));
    expect(await run({ ...target, CRYPTGUARD_KEKS: newMasterKey() }, 'restore', directory)).toMatchObject(
      failure('master keys do not match'),
    );
    expect(await run({ ...target, CRYPTGUARD_KEKS: undefined }, 'restore', directory)).toMatchObject(
      failure('CRYPTGUARD_KEKS cannot be found'),
    );
    expect(await run(target, 'restore', tempDir())).toMatchObject(failure('no finished backup'));
  });

  it('refuses changed rows or a changed manifest, and can then be run again', async () => {
    const { env, directory, snapshotId } = await backedUpVault();
    const [target, manifest] = [await emptyStores(env), join(directory, 'snapshots', `${snapshotId}.json`)];
    await flipByte(inBackup(directory, snapshotId), 500);
    expect(await run(target, 'restore', directory)).toMatchObject(failure('damaged'));
    await flipByte(inBackup(directory, snapshotId), 500);

    const original = await readFile(manifest, 'utf8');
    await writeFile(manifest, original.replace('"documents": 3', '"documents": 2'));
    expect(await run(target, 'restore', directory)).toMatchObject(failure('not signed'));
    await writeFile(manifest, original);
    expect((await run(target, 'restore', directory)).code).toBe(0);
  });

  it('refuses a backup from a later release', async () => {
    const { env, directory, parts, sql } = await backedUpVault();
    await sql("insert into knex_migrations (name, batch) values ('999_later.js', 9)");
    await backUp(parts, directory);
    expect(await run(await emptyStores(env), 'restore', directory)).toMatchObject(failure('later release'));
  });
});

describe('recover', () => {
  it('decrypts with the keys alone, and leaves nothing of a damaged document', async () => {
    const [vault, directory, out, cwd] = [await startVault(), tempDir(), tempDir(), tempDir()];
    const content = randomBytes(1_500_000);
    const [good, bad] = [await vault.admin.upload(content, { name: 'Résumé.bin' }), await vault.admin.upload(content)];
    await backUp(vault.parts, directory);
    await vault.stop();
    await rm(vault.env.CRYPTGUARD_DATA_DIR, { recursive: true });
    await flipByte(inBackup(directory, bad.id), 1_400_000);

    const { CRYPTGUARD_KEKS, CRYPTGUARD_SIGNING_KEY } = vault.env;
    const env = { CRYPTGUARD_KEKS, CRYPTGUARD_SIGNING_KEY };
    const { code, stdout } = await cli(['recover', directory, out], { env, cwd });
    expect([code, stdout]).toEqual([1, expect.stringContaining(`Document ${bad.id}: The blob's hash`)]);
    const path = join(out, good.id, 'Résumé.bin');
    expect((await filesUnder(out)).sort()).toEqual([path, join(out, 'documents.jsonl'), join(out, 'recovery.jsonl')]);
    expect((await readFile(path)).equals(content)).toBe(true);
    expect((await stat(path)).mode & 0o777).toBe(0o600);
    expect(await readdir(cwd)).toEqual([]);
    expect(await run(env, 'recover', directory, tempDir(), '--id', good.id)).toMatchObject({ code: 0, recovered: 1 });
  });

  it('gives files their paths with --tree, and loses none whose path cannot be had', async () => {
    const [vault, directory, out] = [await startVault(), tempDir(), tempDir()];
    const admin = withTree(vault.admin);
    const [folder, forged, linked] = [
      await admin.mkdir('/Cases/Acme'),
      await admin.mkdir(),
      await admin.mkdir('/Link'),
    ];
    const deep = await admin.mkdir(`/${'d'.repeat(250)}`.repeat(17));
    const earlier = await admin.add(folder, 'brief.txt', 'one');
    const current = await admin.add(folder, 'brief.txt', 'two');
    const trashed = await admin.add(folder, 'old.txt');
    await admin.trash(trashed.file).expect(204);
    const placeless = [earlier, trashed, await admin.upload(), await admin.add(forged)];
    const unplaceable = [await admin.add(linked), await admin.add(deep), await admin.add(folder, 'taken.txt')];
    await vault.sql('update items set parent_id = $2 where id = $1', [forged.id, folder.id]);
    await backUp(vault.parts, directory);

    const elsewhere = tempDir();
    await mkdir(join(out, 'tree/Cases/Acme'), { recursive: true });
    await writeFile(join(out, 'tree/Cases/Acme/taken.txt'), 'mine');
    await symlink(elsewhere, join(out, 'tree/Link'));
    const { stderr, ...result } = await run(vault.env, 'recover', directory, out, '--tree');
    expect(result).toMatchObject({ code: 0, recovered: 8 });
    expect(stderr.match(/its path is (taken|too long)/g)).toHaveLength(3);

    const lines = (await readFile(join(out, 'documents.jsonl'), 'utf8')).trimEnd().split('\n');
    const listed = new Map(lines.map((line) => JSON.parse(line)).map((document) => [document.id, document]));
    expect(listed.get(current.id)).toMatchObject({ path: '/Cases/Acme/brief.txt', file: 'tree/Cases/Acme/brief.txt' });
    expect(await readFile(join(out, 'tree/Cases/Acme/brief.txt'), 'utf8')).toBe('two');
    expect(existsSync(join(out, current.id))).toBe(false);
    for (const { id } of placeless) expect(listed.get(id).path).toBeNull();
    for (const { id, name } of [...placeless, ...unplaceable]) expect(await readdir(join(out, id))).toEqual([name]);
    expect(await readFile(join(out, 'tree/Cases/Acme/taken.txt'), 'utf8')).toBe('mine');
    expect(await readdir(elsewhere)).toEqual([]);
  });
});
