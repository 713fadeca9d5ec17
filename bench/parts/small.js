import { smallLoads } from '../support/load.js';
import { alternate, median, printTable } from '../support/measure.js';
import { startRclone, startVault, vaultSettings } from '../support/servers.js';

export default async function small(directory) {
  const vault = await smallLoads(directory, await startVault(vaultSettings(directory)));
  const rclone = await smallLoads(directory, await startRclone(directory));
  const rows = [];
  for (const kind of ['downloads', 'uploads']) {
    for (const server of [vault, rclone]) await server[kind](32, 5);
    const samples = await alternate(3, { vault: () => vault[kind](32, 10), rclone: () => rclone[kind](32, 10) });
    const [ours, theirs] = Object.values(samples).map((runs) => Math.round(median(runs.map(({ rate }) => rate))));
    rows.push([`${kind} a second`, ours, theirs, `${(ours / theirs).toFixed(2)}×`]);
  }
  printTable(
    '16 KiB files, 32 clients, median of three 10 s runs after a warm-up',
    ['', 'CryptGuard', 'rclone crypt', 'Ratio'],
    rows,
  );
}
