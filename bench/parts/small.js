import { availableParallelism } from 'node:os';
import { smallLoads } from '../support/load.js';
import { alternate, printComparison } from '../support/measure.js';
import { startMinio, startRclone, startVault, vaultSettings } from '../support/servers.js';

const CLIENTS = 32;
const ROUNDS = 5;
const SECONDS = 2;
/** Node compiles a function only once it has run often. */
const WARM_UP_SECONDS = { vault: 12, peer: 1 };
/** Enough for a vault to sign its last entries. */
const REST_MS = 400;

export default async function small(directory) {
  const workers = Math.min(4, Math.max(2, availableParallelism()));
  const servers = {
    [`CryptGuard, ${workers} workers`]: await startVault(vaultSettings(directory, { CRYPTGUARD_WORKERS: workers })),
    CryptGuard: await startVault(vaultSettings(directory)),
    MinIO: await startMinio(directory),
    'rclone crypt': await startRclone(directory),
  };
  const turns = { downloads: {}, uploads: {} };
  for (const [name, server] of Object.entries(servers)) {
    for (const [kind, load] of Object.entries(await smallLoads(directory, server))) {
      await load(CLIENTS, WARM_UP_SECONDS[server.token ? 'vault' : 'peer']);
      turns[kind][name] = async () => (await load(CLIENTS, SECONDS)).rate;
    }
  }
  for (const [kind, contenders] of Object.entries(turns)) {
    const title = `16 KiB ${kind}, ${CLIENTS} connections, ${ROUNDS} rounds of ${SECONDS} s`;
    printComparison(title, 'A second', await alternate(ROUNDS, contenders, REST_MS));
  }
}
