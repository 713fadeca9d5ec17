import { expect, it } from 'vitest';
import { driveOf } from '../../support/drive.js';
import { withTree } from '../../support/tree.js';
import { startVault } from '../../support/vault.js';

// One table of who may do what, run through REST and through WebDAV.

const vault = await startVault();
const admin = withTree(vault.admin);
const department = await admin.addDepartment();
await admin
  .post('/v1/roles')
  .send({ name: 'reader', permissions: ['documents:read'] })
  .expect(201);

async function person(fields, role) {
  const rest = await admin.addMember(fields, role);
  return { id: rest.id, rest, drive: await driveOf(rest) };
}
const member = await person({ departments: [department.name] });
const [reader, auditor, full] = [
  await person({}, 'reader'),
  await person({}, 'auditor'),
  await person({ quotaBytes: 0 }),
];

/** Each takes the matter `{folder, file, document, path}`. Renaming and deleting come last, so that the rest finds the file. */
const ACTS = {
  list: [
    (rest, { folder }) => rest.get(`/v1/folders/${folder.id}/children`),
    (drive, { folder }) => drive.propfind(folder.path, '1'),
  ],
  read: [(rest, { file }) => rest.get(`/v1/files/${file.id}/content`), (drive, { path }) => drive.get(path)],
  addVersion: [(rest, { folder }) => rest.send(folder, 'a.txt'), (drive, { path }) => drive.put(path, 'sent')],
  addFile: [
    (rest, { folder }) => rest.send(folder, 'new.txt'),
    (drive, { folder }) => drive.put(`${folder.path}/new.txt`, 'sent'),
  ],
  addFolder: [
    (rest, { folder }) => rest.post('/v1/folders').send({ path: `${folder.path}/sub` }),
    (drive, { folder }) => drive.mkcol(`${folder.path}/sub`),
  ],
  copy: [
    (rest, { file }) => rest.copy(file, { name: 'copy' }),
    (drive, { folder, path }) => drive.copy(path, `${folder.path}/copy`),
  ],
  rename: [
    (rest, { file }) => rest.move(file, { name: 'A.txt' }),
    (drive, { folder, path }) => drive.move(path, `${folder.path}/A.txt`),
  ],
  delete: [(rest, { file }) => rest.trash(file), (drive, { path }) => drive.delete(path)],
};

const grant =
  (level, on = 'folder', subject) =>
  (matter, who) =>
    admin.grant(matter[on], subject ?? who, level).expect(204);
const both = (first, second) => async (matter, who) => [await first(matter, who), await second(matter, who)];
const tomorrow = new Date(Date.now() + 86_400_000);

// ok; no (403); hid (as if it were not there); held; kept (retained); full (quota).
// biome-ignore format: a table
const CASES = [
  //                                                                          list read version file folder copy rename delete
  ['no grant',                member,  () => {},                              'hid  hid  hid  hid  hid  hid  hid  hid'],
  ['read',                    member,  grant('read'),                         'ok   ok   no   no   no   no   no   no'],
  ['write',                   member,  grant('write'),                        'ok   ok   ok   ok   ok   ok   ok   ok'],
  ['write by a department',   member,  grant('write', 'folder', department),  'ok   ok   ok   ok   ok   ok   ok   ok'],
  ['write on the file alone', member,  grant('write', 'file'),                'ok   ok   ok   no   no   no   no   no'],
  ['manage on the file',      member,  grant('manage', 'file'),               'ok   ok   ok   no   no   no   no   ok'],
  ['a role that only reads',  reader,  grant('manage'),                       'ok   ok   no   no   no   no   no   no'],
  ['an auditor',              auditor, grant('manage'),                       'no   no   no   no   no   no   no   no'],
  ['a full quota',            full,    grant('write'),                        'ok   ok   full full ok   full ok   ok'],
  ['a hold',                  member,  both(grant('manage'), ({ folder }) => admin.hold(folder)),
                                                                              'ok   ok   ok   ok   ok   ok   ok   held'],
  ['a retention',             member,  both(grant('manage'), ({ folder }) => admin.retain(folder, tomorrow)),
                                                                              'ok   ok   ok   ok   ok   ok   ok   kept'],
  ['the trash',               member,  both(grant('manage'), ({ folder }) => admin.trash(folder)),
                                                                              'hid  hid  hid  hid  hid  hid  hid  hid'],
];

const WORDS = {
  forbidden: 'no',
  not_found: 'hid',
  document_held: 'held',
  document_retained: 'kept',
  quota_exceeded: 'full',
};

function wordFor({ status, body, text }) {
  if (status < 300) return 'ok';
  const code = body?.code ?? /code="(\w+)"/.exec(text)[1];
  // WebDAV answers 409 where the folder to write in is missing.
  return text.includes('does not exist') ? 'hid' : (WORDS[code] ?? code);
}

it.each(CASES)('%s', async (_name, who, arrange, expected) => {
  const outcomes = [];
  for (const [door, client] of [who.rest, who.drive].entries()) {
    const top = await admin.mkdir();
    const folder = await admin.mkdir(`${top.path}/Matter`);
    const { file } = await admin.add(folder, 'a.txt');
    const matter = { folder, file, path: `${folder.path}/a.txt` };
    await arrange(matter, who);
    const words = [];
    for (const ways of Object.values(ACTS)) words.push(wordFor(await ways[door](client, matter)));
    outcomes.push(words);
  }
  expect(outcomes).toEqual([expected.split(/ +/), expected.split(/ +/)]);
});

it('a folder above a grant shows the way there, and nothing else', async () => {
  const top = await admin.mkdir();
  await admin.mkdir(`${top.path}/Secret`);
  await admin.grant(await admin.mkdir(`${top.path}/Open`), member, 'read').expect(204);
  const [above, ...children] = await member.drive.list(top.path, '1');
  expect(Object.keys(above).sort()).toEqual(['displayname', 'href', 'resourcetype', 'supportedlock']);
  expect(children).toMatchObject([{ displayname: 'Open' }]);
  const [hidden, absent] = await Promise.all(
    ['Secret', 'Absent'].map((name) => member.drive.mkcol(`${top.path}/${name}`)),
  );
  expect([hidden.status, hidden.text]).toEqual([403, absent.text]);
});
