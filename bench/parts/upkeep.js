import { randomBytes } from 'node:crypto';
import { v7 as uuidV7 } from 'uuid';
import { Client } from '../../dist/src/client/index.js';
import { eraseDue } from '../../dist/src/documents/controls/expiry.js';
import { LINKS } from '../../dist/src/documents/tables.js';
import { prune } from '../../dist/src/maintenance/prune.js';
import { addDocument, fill, partsOf } from '../support/fill.js';
import { median, printTable, run, seconds } from '../support/measure.js';
import { startVault, vaultSettings } from '../support/servers.js';

const SIZES = [10_000, 100_000];
const ROUNDS = 60;
const YEAR_MS = 365 * 86_400_000;

/** Each prepares one round, and resolves with the step to time. */
const WORK = {
  'The expiry job, when all documents have expired but are retained':
    ({ parts }) =>
    () =>
      eraseDue(parts),
  'An upload by a user with a quota, who owns all documents':
    ({ owner }) =>
    () =>
      owner.upload({ name: 'new.txt', content: 'text' }),
  "A member's search for a name that half of the documents have; five of those are shared with them":
    ({ member }) =>
    async () => {
      const { items } = await member.transport.call('GET', '/v1/documents?name=scan.pdf');
      if (items.length !== 5) throw new Error(`The search gave ${items.length} documents.`);
    },
  'Removing a user with a link, when every document has one': async ({ server, documentId }) => {
    const { id, client } = await addUser(server, { role: 'master_admin' });
    await client.createLink(documentId, { expiresInSeconds: 60 });
    return () => server.client.deleteUser(id);
  },
  'The job that prunes expired sessions, keys and links':
    ({ parts }) =>
    () =>
      prune(parts),
};

export default async function upkeep(directory) {
  const vaults = [];
  for (const size of SIZES) vaults.push(await crowdedVault(directory, size));
  await run('sync');

  const rows = [];
  for (const [name, prepare] of Object.entries(WORK)) {
    const samples = vaults.map(() => []);
    // The vaults take turns, so that a slow minute hits them alike. The first half warms up.
    for (let round = 0; round < 2 * ROUNDS; round++) {
      for (const [at, vault] of vaults.entries()) samples[at].push(1000 * (await seconds(await prepare(vault))));
    }
    const [few, many] = samples.map((times) => median(times.slice(ROUNDS)));
    rows.push([name, `${few.toFixed(1)} ms`, `${many.toFixed(1)} ms`, `${(many / few).toFixed(2)}×`]);
  }
  printTable(`Documents in the vault, median of ${ROUNDS}`, ['', '10,000', '100,000', 'Ratio'], rows);
  for (const { parts } of vaults) await parts.close();
}

async function addUser(server, fields) {
  const login = { email: `${uuidV7()}@example.org`, password: randomBytes(12).toString('hex') };
  const { id } = await server.client.createUser({ ...login, ...fields });
  const client = new Client({ url: server.url });
  await client.logIn(login);
  return { id, client };
}

/** The worst case for each kind of work at once. The member's department also has many shares of another name. */
async function crowdedVault(directory, size) {
  const env = vaultSettings(directory, { CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS: '0' });
  const server = await startVault(env);
  const { id: departmentId } = await server.client.createDepartment('Legal');
  const owner = await addUser(server, { role: 'team_member', quotaBytes: 2 ** 40 });
  const member = await addUser(server, { role: 'team_member', departments: ['Legal'] });
  const { id: documentId } = await server.client.upload({ name: 'linked.txt', content: 'text' });

  const parts = await partsOf(env);
  const [now, nextYear] = [new Date(), new Date(Date.now() + YEAR_MS)];
  const link = { creatorId: owner.id, apiKeyId: null, passwordHash: null, maxDownloads: null, downloads: 0 };
  await fill(
    parts,
    size,
    () => owner.id,
    (draft, n) => {
      const isOther = n % 2 === 1;
      const { id } = addDocument(parts, draft, {
        name: isOther ? 'other.pdf' : 'scan.pdf',
        departmentId: (isOther || n < 10) && departmentId,
        ownerId: owner.id,
        expiresAt: now,
        retainUntil: nextYear,
      });
      parts.seals.insert(draft, LINKS, { id: uuidV7(), documentId: id, ...link, expiresAt: nextYear, createdAt: now });
      draft.record({ action: 'link.create', documentId: id });
    },
  );
  return { server, parts, documentId, owner: owner.client, member: member.client };
}
