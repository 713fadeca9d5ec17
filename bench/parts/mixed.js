import { join } from 'node:path';
import { smallLoads } from '../support/load.js';
import { GIB, printTable, randomFile } from '../support/measure.js';
import { startVault, vaultSettings } from '../support/servers.js';

export default async function mixed(directory) {
  const vault = await startVault(vaultSettings(directory));
  const file = await randomFile(join(directory, 'large'), GIB);
  const [loads, stored] = [await smallLoads(directory, vault), await vault.upload(file)];
  const rows = [];
  for (const [kind, load] of Object.entries(loads)) {
    await load(4, 3);
    let measuring = true;
    const uploaded = [];
    const repeat = async (transfer) => {
      while (measuring) await transfer();
    };
    const bulk = [repeat(async () => uploaded.push(await vault.upload(file))), repeat(() => vault.download(stored))];
    const { rate, p50, p99 } = await load(4, 20);
    measuring = false;
    await Promise.all(bulk);
    for (const url of uploaded) await vault.remove(url);
    rows.push([`16 KiB ${kind}`, Math.round(rate), `${p50.toFixed(1)} ms`, `${p99.toFixed(1)} ms`]);
  }
  printTable(
    'Four clients for 20 s, beside a running 1 GiB upload and download',
    ['', 'A second', 'Median', 'p99'],
    rows,
  );
}
