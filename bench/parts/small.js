import { smallLoads } from '../support/load.js';
import { alternate, median, printTable } from '../support/measure.js';
import { startExpress, startRclone, startVault, vaultSettings } from '../support/servers.js';

export default async function small(directory) {
  const servers = [
    await startVault(vaultSettings(directory)),
    await startRclone(directory),
    await startExpress(directory),
  ];
  const loads = [];
  for (const server of servers) loads.push(await smallLoads(directory, server));

  const rows = [];
  for (const kind of ['downloads', 'uploads']) {
    for (const load of loads) await load[kind](32, 10);
    const samples = await alternate(
      3,
      loads.map((load) => () => load[kind](32, 8)),
    );
    const [ours, rclone, express] = Object.values(samples).map((runs) =>
      Math.round(median(runs.map(({ rate }) => rate))),
    );
    rows.push([`${kind} a second`, ours, rclone, `${(ours / rclone).toFixed(2)}×`, express]);
  }
  const heading = ['', 'CryptGuard', 'rclone crypt', "rclone's speed times", 'Express doing nothing'];
  printTable('16 KiB files, 32 clients, median of three 8 s runs after a warm-up', heading, rows);
}
