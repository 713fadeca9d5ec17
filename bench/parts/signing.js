import { smallLoads } from '../support/load.js';
import { alternate, printComparison } from '../support/measure.js';
import { startTransit, startVault, vaultSettings } from '../support/servers.js';

const ROUNDS = 3;
const SECONDS = 2;
const WARM_UP_SECONDS = 4;
const REST_MS = 400;

/** What it costs to keep the signing key in Vault's Transit engine. The master key stays in the process. */
export default async function signing(directory) {
  const servers = {
    'Key in Transit': await startVault(vaultSettings(directory, await startTransit(directory))),
    'Key in the process': await startVault(vaultSettings(directory)),
  };
  const loads = {};
  for (const [name, server] of Object.entries(servers)) {
    loads[name] = await smallLoads(directory, server);
    for (const load of Object.values(loads[name])) await load(32, WARM_UP_SECONDS);
  }
  for (const [kind, clients] of [
    ['uploads', 1],
    ['uploads', 32],
    ['downloads', 32],
  ]) {
    const turns = Object.keys(servers).map((name) => [
      name,
      async () => (await loads[name][kind](clients, SECONDS)).rate,
    ]);
    const title = `16 KiB ${kind}, ${clients} at a time, ${ROUNDS} rounds of ${SECONDS} s`;
    printComparison(title, 'A second', await alternate(ROUNDS, Object.fromEntries(turns), REST_MS));
  }
}
