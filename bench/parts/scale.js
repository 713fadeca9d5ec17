import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { v7 as uuidV7 } from 'uuid';
import { raiseAlerts } from '../../dist/src/audit/alerts/raise.js';
import { Client } from '../../dist/src/client/index.js';
import { parseSettings } from '../../dist/src/config/settings.js';
import { encryptDescription } from '../../dist/src/documents/description.js';
import { DOCUMENTS, SHARES } from '../../dist/src/documents/tables.js';
import { createLogger } from '../../dist/src/telemetry/logger.js';
import { openVault } from '../../dist/src/wiring/vault.js';
import { median, peakMib, printTable, run, seconds } from '../support/measure.js';
import { MAIN, startVault, vaultSettings } from '../support/servers.js';

const SIZES = [100_000, 1_000_000];
const REQUESTS = 300;

const anywhere = ({ size }) => Math.floor(Math.random() * size);
const QUERIES = {
  'A page of 100 documents, as an admin': { path: () => '/v1/documents', items: 100 },
  'A page of 100 documents, as a member': { as: 'member', path: () => '/v1/documents', items: 100 },
  'A name search': { path: (vault) => `/v1/documents?name=${anywhere(vault)}.pdf`, items: 1 },
  'A page of 100 entries by user and action': {
    path: ({ userId }) => `/v1/audit/events?userId=${userId}&action=document.upload`,
    items: 100,
  },
  'An inclusion proof': { path: (vault) => `/v1/audit/proofs/inclusion?index=${anywhere(vault)}` },
  'A consistency proof': { path: (vault) => `/v1/audit/proofs/consistency?from=${anywhere(vault)}` },
};

export default async function scale(directory) {
  const vaults = [];
  for (const size of SIZES) vaults.push(await filledVault(directory, size));
  await run('sync');

  const rows = [];
  for (const [name, query] of Object.entries(QUERIES)) {
    const [few, many] = await timeInTurns(vaults, name, query);
    rows.push([name, `${few.toFixed(1)} ms`, `${many.toFixed(1)} ms`, `${(many / few).toFixed(2)}×`]);
  }
  const title = `Documents and entries in the vault, median of ${REQUESTS} requests`;
  printTable(title, ['', '100,000', '1,000,000', 'Ratio'], rows);

  // A fresh process, so that the peak memory is the export's.
  for (const { server } of vaults) await server.stop();
  await exportAndVerify(directory, await startVault(vaults.at(-1).env));
}

async function filledVault(directory, size) {
  const env = vaultSettings(directory, { CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS: '0' });
  const server = await startVault(env);
  const login = { email: 'member@example.org', password: randomBytes(12).toString('hex') };
  const { id: departmentId } = await server.client.createDepartment('Legal');
  const { id: userId } = await server.client.createUser({ ...login, role: 'team_member', departments: ['Legal'] });
  const member = new Client({ url: server.url });
  await member.logIn(login);
  await fill(env, size, { userId, departmentId });
  return { env, server, size, userId, clients: { admin: server.client, member } };
}

/** Sealed rows and signed entries as uploads leave them, but no blobs. A hundredth is the member's, and one shared. */
async function fill(env, size, { userId, departmentId }) {
  const vault = await openVault(parseSettings(env), createLogger('silent'), { create: false });
  const [stranger, receipt] = [uuidV7(), randomBytes(360).toString('base64url')];
  for (let start = 0; start < size; start += 2000) {
    await vault.db.transaction(async (tx) => {
      for (const ownerId of [userId, stranger]) {
        const actor = { userId: ownerId, address: '127.0.0.1', requestId: crypto.randomUUID() };
        await vault.audit.within(tx, actor, async (draft) => {
          for (let n = start; n < start + 2000; n++) {
            if ((n % 100 === 0) !== (ownerId === userId)) continue;
            const [id, createdAt] = [uuidV7(), new Date()];
            const facts = { size: 16_384, ciphertextSha256: randomBytes(32).toString('hex') };
            const description = encryptDescription(vault.keys, id, {
              name: `${n}.pdf`,
              contentType: 'application/pdf',
              metadata: {},
            });
            const controls = { watermark: false, held: false, retainUntil: null, expiresAt: null, erasedAt: null };
            vault.seals.insert(draft, DOCUMENTS, {
              id,
              ownerId,
              receipt,
              createdAt,
              ...facts,
              ...description,
              ...controls,
            });
            if (n % 100 === 1) vault.seals.insert(draft, SHARES, { documentId: id, departmentId, createdAt });
            draft.record({
              action: 'document.upload',
              documentId: id,
              details: { ...facts, departmentIds: [], watermark: false },
            });
          }
        });
      }
    });
  }
  await vault.sequencer.flush();
  await raiseAlerts(vault);
  await vault.db.knex.raw('vacuum analyze');
  await vault.close();
}

/** The vaults answer in turn, request by request, so that a slow minute hits them alike. The first half warms up. */
async function timeInTurns(vaults, name, { as = 'admin', path, items: expected }) {
  const samples = vaults.map(() => []);
  for (let round = 0; round < 2 * REQUESTS; round++) {
    for (const [at, vault] of vaults.entries()) {
      const ask = async () => {
        const { items } = await vault.clients[as].transport.call('GET', path(vault));
        if (items?.length !== expected) throw new Error(`${name} gave ${items?.length} items.`);
      };
      samples[at].push(1000 * (await seconds(ask)));
    }
  }
  return samples.map((times) => median(times.slice(REQUESTS)));
}

async function exportAndVerify(cwd, server) {
  const checkpoint = await server.client.checkpoint();
  const size = Number(checkpoint.split('\n')[1]);
  await writeFile(join(cwd, 'checkpoint'), checkpoint);
  await writeFile(join(cwd, 'key'), JSON.stringify(await server.client.signingKeys()));
  const exporting = await seconds(() => server.download(`${server.url}/v1/audit/log?size=${size}`, join(cwd, 'log')));

  const reportPeak = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';
  const command = ['--import', reportPeak, MAIN, ...'audit verify log --checkpoint checkpoint --key key'.split(' ')];
  let output;
  const verifying = await seconds(async () => {
    output = await run(process.execPath, command, { cwd });
  });
  printTable(
    `The raw log of ${size.toLocaleString('en-US')} entries`,
    ['', 'Time', 'Peak memory'],
    [
      ['Export', `${exporting.toFixed(1)} s`, `${peakMib(server.pid)} MiB`],
      [
        '`cryptguard audit verify`',
        `${verifying.toFixed(1)} s`,
        `${Math.round(output.trim().split('\n').at(-1) / 1024)} MiB`,
      ],
    ],
  );
}
