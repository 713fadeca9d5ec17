import { resolve } from 'node:path';
import { smallLoads } from '../support/load.js';
import { alternate, median, printTable } from '../support/measure.js';

const CLIENTS = 32;
const ROUNDS = 15;
const SECONDS = 3;
/** Enough for the server before to sign its last entries. */
const REST_MS = 500;

/** What a change costs small files: this checkout takes turns with the built ones that BENCH_AGAINST lists. */
export default async function against(directory) {
  const roots = ['.', ...(process.env.BENCH_AGAINST?.split(',') ?? [])];
  if (roots.length === 1) return console.log('\nThe part "against" needs BENCH_AGAINST.');

  const running = [];
  try {
    const loads = {};
    for (const root of roots) {
      const { startVault, vaultSettings } = await import(resolve(root, 'bench/support/servers.js'));
      running.push(await startVault(vaultSettings(directory)));
      loads[root] = await smallLoads(directory, running.at(-1));
    }
    const rows = [];
    for (const kind of ['downloads', 'uploads']) rows.push(...(await compare(kind, loads)));
    printTable(`16 KiB, the median of ${ROUNDS} turns`, ['', 'Checkout', 'A second', "This one's speed times"], rows);
  } finally {
    for (const server of running) await server.stop();
  }
}

async function compare(kind, loads) {
  const turn = (load) => async () => (await load[kind](CLIENTS, SECONDS)).rate;
  const contenders = Object.fromEntries(Object.entries(loads).map(([root, load]) => [root, turn(load)]));
  await alternate(2, contenders, REST_MS);
  const rates = await alternate(ROUNDS, contenders, REST_MS);
  return Object.entries(rates).map(([root, samples]) => {
    const ratio = median(samples.map((rate, round) => rates['.'][round] / rate));
    return [kind, root, Math.round(median(samples)), `${ratio.toFixed(2)}×`];
  });
}
