// A tour of a throw-away vault. Everything lives in a temporary directory that is removed at the end.
import { execFileSync } from 'node:child_process';
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { createVault } from 'cryptguard';
import { Client } from 'cryptguard/client';

const directory = await mkdtemp(join(tmpdir(), 'cryptguard-demo-'));
const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const env = {
  CRYPTGUARD_DATA_DIR: directory,
  CRYPTGUARD_KEKS: `demo:${randomBytes(32).toString('base64')}`,
  CRYPTGUARD_SIGNING_KEY: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  CRYPTGUARD_LOG_LEVEL: 'silent',
};

const vault = await createVault({ env });
const server = vault.app.listen(0, '127.0.0.1');
try {
  await once(server, 'listening');
  await tour(`http://127.0.0.1:${server.address().port}`);
} finally {
  server.close();
  await vault.close();
  await rm(directory, { recursive: true });
}

async function tour(url) {
  const admin = new Client({ url });
  await admin.logIn(vault.firstAdmin);
  const addUser = async (email, role) => {
    const [client, password] = [new Client({ url }), randomBytes(12).toString('hex')];
    await admin.createUser({ email, password, role });
    await client.logIn({ email, password });
    return client;
  };
  const member = await addUser('member@example.org', 'team_member');
  const guest = await addUser('guest@example.org', 'guest');

  heading('1. A team member uploads a contract');
  const document = await member.upload({ name: 'contract.txt', content: 'The price is 1,000 euros.' });
  const { id, ciphertextSha256 } = document;
  const path = join(directory, 'blobs', 'documents', id.slice(-2), id);
  const blob = await readFile(path);
  console.log(`201 stored as ${id}, with a receipt for the ciphertext's hash\n    ${ciphertextSha256}`);
  console.log(`On disk it is ${blob.toString('hex', 56, 81)}`);

  const download = (client) =>
    text(client.download(document)).then(
      (content) => console.log(`200 ${content}`),
      (error) => console.log(`${error.status} ${error.code}: ${error.message}`),
    );

  heading('2. The member downloads it');
  await download(member);

  heading('3. A guest tries');
  await download(guest);

  heading('4. Somebody changes one bit on disk, and the member tries again');
  blob[70] ^= 1;
  await writeFile(path, blob);
  await download(member);

  heading("5. The document's audit trail");
  const emails = new Map();
  for await (const user of admin.users()) emails.set(user.id, user.email);
  const lines = [];
  for await (const { at, action, outcome, userId } of admin.events({ documentId: id })) {
    lines.unshift(`${at}  ${action.padEnd(18)} ${outcome.padEnd(18)} ${emails.get(userId) ?? 'the vault'}`);
  }
  console.log(lines.join('\n'));

  heading('6. Two people work on a matter');
  await matter(admin, member, await addUser('colleague@example.org', 'team_member'));

  heading('7. An outsider verifies the whole log, with three files and no access');
  const checkpoint = await admin.checkpoint();
  const log = await text(admin.log(Number(checkpoint.split('\n')[1])));
  const files = { checkpoint, log, key: JSON.stringify(await admin.signingKeys()) };
  for (const [name, content] of Object.entries(files)) await writeFile(join(directory, name), content);
  const cli = fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url));
  const command = 'audit verify log --checkpoint checkpoint --key key';
  console.log(`$ cryptguard ${command}`);
  execFileSync(process.execPath, [cli, ...command.split(' ')], { cwd: directory, stdio: 'inherit' });
}

async function matter(admin, member, colleague) {
  const attempt = (what, work) =>
    work.then(
      () => console.log(`${what}: done`),
      (error) => console.log(`${what}: ${error.status} ${error.code}`),
    );
  const folder = await admin.createFolder('/Cases/Acme');
  await admin.grant(folder, 'member@example.org', 'manage');
  await member.upload({ name: 'offer.txt', content: 'We offer 900 euros.' }, { folder: folder.id });
  await attempt('The colleague opens /Cases/Acme without a grant', colleague.item('/Cases/Acme'));

  await member.grant(folder, 'colleague@example.org', 'write');
  await colleague.upload({ name: 'offer.txt', content: 'We offer 950 euros.' }, { folder: folder.id });
  const file = await member.item('/Cases/Acme/offer.txt');
  console.log(`With a grant, the colleague uploads the same name. ${file.path} now has:`);
  for await (const version of member.versions(file.id)) {
    console.log(`    version ${version.version}: ${await text(member.download(version))}`);
  }
  console.log('Who can open it:');
  for (const { email, level } of (await member.whoCanOpen(file)).people) console.log(`    ${email}: ${level}`);

  await admin.setItemHold(folder, true);
  await attempt('The matter is put on hold, and the member deletes the offer', member.moveToTrash(file));
}

function heading(title) {
  console.log(`\n${title}\n${'-'.repeat(title.length)}`);
}
