import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { v7 as uuidV7 } from 'uuid';
import { Client } from '../../dist/src/client/index.js';
import { addDocument, fill, partsOf } from '../support/fill.js';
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

  // A hundredth is the member's, and another is shared with them.
  const [vault, stranger] = [await partsOf(env), uuidV7()];
  const ownerOf = (n) => (n % 100 === 0 ? userId : stranger);
  await fill(vault, size, ownerOf, (draft, n) =>
    addDocument(vault, draft, { name: `${n}.pdf`, ownerId: ownerOf(n), departmentId: n % 100 === 1 && departmentId }),
  );
  await vault.close();
  return { env, server, size, userId, clients: { admin: server.client, member } };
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
