import { afterEach, expect, it, vi } from 'vitest';
import { cli } from '../../support/cli.js';
import { driveOf, LOCK_BODY, SET } from '../../support/drive.js';
import { withTree } from '../../support/tree.js';
import { startVault } from '../../support/vault.js';

const vault = await startVault();
const otherNode = await startVault(vault.env);
const admin = withTree(vault.admin);
const [holder, colleague] = [await admin.addMember(), await admin.addMember()];
const [drive, theirs] = [await driveOf(holder), await driveOf(colleague)];
const status = async (answer) => (await answer).status;
afterEach(() => vi.useRealTimers());

async function lockedFile(headers) {
  const folder = await admin.mkdir();
  for (const member of [holder, colleague]) await admin.grant(folder, member, 'write').expect(204);
  const first = await admin.add(folder, 'a.txt', 'first');
  const document = await admin.add(folder, 'a.txt', 'second');
  const path = `${folder.path}/a.txt`;
  return { folder, first, document, file: document.file, path, lock: await drive.lock(path, headers) };
}

it('a lock stops every write through REST and tus, on another node too, and no read', async () => {
  const { folder, first, document, file, path } = await lockedFile();
  const there = withTree(otherNode.admin);
  const unfiled = await there.upload('x', { name: 'a.txt' });
  const metadata = `filename ${btoa('a.txt')},folder ${btoa(folder.id)}`;
  const writes = {
    upload: () => there.send(folder, 'A.TXT'),
    tus: () =>
      there.post('/v1/uploads').set({ 'Tus-Resumable': '1.0.0', 'Upload-Length': 1, 'Upload-Metadata': metadata }),
    rename: () => there.move(file, { name: 'b.txt' }),
    trash: () => there.trash(file),
    'move its folder': () => there.move(folder, { name: `${folder.name}2` }),
    'trash its folder': () => there.trash(folder),
    erase: () => there.erase(document),
    describe: () => there.patch(`/v1/documents/${document.id}`).send({ name: 'b.txt' }),
    'go back a version': () => there.put(`/v1/files/${file.id}/current`).send({ documentId: first.id }),
    file: () =>
      there
        .post(`/v1/documents/${unfiled.id}/filing`)
        .send({ path: folder.path, ifTaken: 'addVersion', acceptAccessChange: true }),
    "the holder's own upload": () => holder.send(folder, 'a.txt'),
  };
  for (const [what, write] of Object.entries(writes)) {
    const { status, body } = await write();
    expect([what, status, body.code]).toEqual([what, 423, 'locked']);
  }
  await there.download(document.id).expect(200);
  await there.send(folder, 'beside.txt').expect(201);
  expect((await theirs.get(path)).text).toBe('second');
});

it('a resumable upload that began before the lock is refused at its end, and can end afterwards', async () => {
  const { folder, path, lock } = await lockedFile();
  await drive.unlock(path, lock);
  const tus = { 'Tus-Resumable': '1.0.0' };
  const metadata = `filename ${btoa('a.txt')},folder ${btoa(folder.id)}`;
  const { headers } = await colleague
    .post('/v1/uploads')
    .set({ ...tus, 'Upload-Length': 1, 'Upload-Metadata': metadata });
  const finish = () =>
    colleague
      .patch(new URL(headers.location).pathname)
      .set({ ...tus, 'Upload-Offset': 0, 'Content-Type': 'application/offset+octet-stream' })
      .send(Buffer.from('x'));
  const later = await drive.lock(path);
  await finish().expect(423);
  await drive.unlock(path, later);
  await finish().expect(204);
});

it("someone else cannot use a lock's token, which they can read", async () => {
  const { path, lock } = await lockedFile();
  expect((await theirs.list(path))[0].lockdiscovery).toContain(lock.token.slice(1, -1));
  expect(await status(theirs.put(path, 'x', lock.holding))).toBe(423);
  expect(await status(theirs.proppatch(path, SET('<a/>'), lock.holding))).toBe(423);
  expect(await status(theirs.send('LOCK', path, lock.holding))).toBe(412);
  expect(await status(theirs.unlock(path, lock))).toBe(403);
  expect(await status(drive.put(path, 'x', lock.holding))).toBe(204);
});

it('shows who holds it, and only a manager can break it', async () => {
  const { file, path, lock } = await lockedFile();
  expect((await colleague.item(file)).locks).toMatchObject([{ userId: holder.id, itemId: file.id }]);
  await colleague.delete(`/v1/files/${file.id}/locks`).expect(403);
  expect(
    (await cli(['unlock', path], { env: { CRYPTGUARD_URL: vault.url, CRYPTGUARD_TOKEN: admin.token } })).code,
  ).toBe(0);
  expect(await status(drive.put(path, 'late', lock.holding))).toBe(412);
  expect(await status(theirs.put(path, 'theirs'))).toBe(204);
  expect(await admin.events({ action: 'item.break_lock', outcome: 'success' })).toMatchObject([
    { details: { holderIds: [holder.id] } },
  ]);
});

it('expires after an hour at most, unless it is renewed', async () => {
  const { path, lock } = await lockedFile({ Timeout: 'Second-4100000000, Infinite' });
  expect(lock.text).toContain('Second-3600');
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
  const minutesLater = (minutes) => vi.setSystemTime(Date.now() + minutes * 60_000);
  minutesLater(50);
  expect(await status(drive.send('LOCK', path, { ...lock.holding, Timeout: 'Second-1200' }))).toBe(200);
  minutesLater(19);
  expect(await status(theirs.put(path, 'x'))).toBe(423);
  minutesLater(2);
  expect(await status(theirs.put(path, 'x'))).toBe(204);
});

it('of many who lock at once on two nodes, one gets it', async () => {
  const { path, lock } = await lockedFile();
  await drive.unlock(path, lock);
  const drives = [drive, theirs, await driveOf(otherNode.admin)];
  const answers = await Promise.all([...drives, ...drives].map((one) => status(one.lock(path))));
  expect(answers.sort()).toEqual([200, 423, 423, 423, 423, 423]);
});

it('a lock on a folder covers what is below, and yields to a lock that is there', async () => {
  const { folder, path, lock } = await lockedFile();
  expect(await status(theirs.lock(folder.path))).toBe(423);
  await drive.unlock(path, lock);
  const whole = await theirs.lock(folder.path);
  await admin.send(folder, 'new.txt').expect(423);
  await admin
    .post('/v1/folders')
    .send({ path: `${folder.path}/new` })
    .expect(423);
  expect(await status(drive.lock(path, {}, LOCK_BODY('shared')))).toBe(423);
  expect(await status(theirs.put(`${folder.path}/new.txt`, 'x', whole.holding))).toBe(201);
});

it('does not follow a rename, and is neither readable nor removable in the database', async () => {
  const { folder, file, path, lock } = await lockedFile();
  await drive.move(path, `${folder.path}/b.txt`, lock.holding);
  expect((await admin.item(file)).locks).toEqual([]);

  await drive.lock(`${folder.path}/b.txt`, {}, LOCK_BODY('exclusive', 'the laptop'));
  expect(JSON.stringify(await vault.sql('select locks from items'))).not.toContain('laptop');
  await vault.sql('update items set locks = null, locked_until = null where id = $1', [file.id]);
  expect(await status(theirs.put(`${folder.path}/b.txt`, 'x'))).toBeGreaterThanOrEqual(400);
});
