// Wrote old-rows-1: the backup of a vault of format 1 in which a database writer had put old rows back.
// It needs a build of that release: node test/compatibility/write-old-rows.js CHECKOUT_OF_3de6625 TARGET
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const [released, target] = process.argv.slice(2).map((path) => resolve(path));
const load = (file) => import(join(released, 'dist/src', file));
const [{ createVault }, { Client }, { parseSettings }, { createLogger }, { openVault }] = await Promise.all(
  ['app.js', 'client/index.js', 'config/settings.js', 'telemetry/logger.js', 'wiring/vault.js'].map(load),
);

const { keys, password } = JSON.parse(await readFile('test/fixtures/vault-1/TEST-KEYS.json'));
const env = {
  ...keys,
  CRYPTGUARD_DATA_DIR: await mkdtemp(join(tmpdir(), 'cryptguard-')),
  CRYPTGUARD_ADMIN_EMAIL: 'admin@example.org',
  CRYPTGUARD_ADMIN_PASSWORD: password,
  CRYPTGUARD_LOG_LEVEL: 'warn',
};
const vault = await createVault({ env });
const server = vault.app.listen(0, '127.0.0.1');
await once(server, 'listening');
const admin = new Client({ url: `http://127.0.0.1:${server.address().port}` });
await admin.logIn(vault.firstAdmin);
const parts = await openVault(parseSettings(env), createLogger('silent'), { create: false });

const department = await admin.createDepartment('Legal');
const addUser = (name, role) =>
  admin.createUser({ email: `${name}@example.org`, password, role, departments: ['Legal'] });
const addDocument = (name, options) => admin.upload({ name, content: name }, options);
const setDisabled = ({ id }, disabled) => admin.transport.call('PATCH', `/v1/users/${id}`, { json: { disabled } });
const [disabled, enabledAgain] = [await addUser('disabled', 'master_admin'), await addUser('back', 'team_member')];
const unshared = await addDocument('unshared', { departments: ['Legal'] });
const [holdLifted, heldAgain] = [await addDocument('hold lifted'), await addDocument('held again')];

const sql = (text) => parts.db.knex.raw(text);
await sql('create table old_users as table users; create table old_shares as table shares');
const [{ seal }] = await parts.db.query('select seal from documents where id = $1', [heldAgain.id]);

// In format 1, a row that returns to an earlier state gets its earlier seal again.
for (const state of [true, false]) await setDisabled(enabledAgain, state);
for (const state of [true, false]) await admin.setHold(holdLifted.id, state);
for (const state of [true, false, true]) await admin.setHold(heldAgain.id, state);
await setDisabled(disabled, true);
await admin.transport.call('DELETE', `/v1/documents/${unshared.id}/shares/${department.id}`);

await sql(`update users set disabled = false, seal = old.seal from old_users as old
             where users.id = old.id and users.id = '${disabled.id}';
           insert into shares table old_shares;
           drop table old_users, old_shares`);

await mkdir(target);
const ids = { unsharedId: unshared.id, holdLiftedId: holdLifted.id, heldAgainId: heldAgain.id };
await writeFile(
  join(target, 'facts.json'),
  `${JSON.stringify({ ...ids, sealWithoutHold: seal.toString('hex') }, null, 2)}\n`,
);
const main = join(released, 'dist/src/cli/main.js');
execFileSync(process.execPath, [main, 'backup', join(target, 'backup')], { env, stdio: 'inherit' });

server.close();
await parts.close();
await vault.close();
await rm(env.CRYPTGUARD_DATA_DIR, { recursive: true });
