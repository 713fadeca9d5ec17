import { join } from 'node:path';
import { drawChart } from '../support/chart.js';
import { rangeLoad } from '../support/load.js';
import { alternate, GIB, printComparison, randomFile, run, seconds } from '../support/measure.js';
import { startMinio, startRclone, startVault, vaultSettings } from '../support/servers.js';

const ROUNDS = 7;
/** Little is written here, so the disk needs no long rest. */
const REST_MS = 100;

export default async function download(directory) {
  const file = await randomFile(join(directory, 'large'), GIB);
  const servers = {
    'CryptGuard, by segments': await startVault(vaultSettings(directory, { CRYPTGUARD_VERIFY: 'segments' })),
    CryptGuard: await startVault(vaultSettings(directory)),
    MinIO: await startMinio(directory),
    'rclone crypt': await startRclone(directory),
  };
  const [wholes, ranges] = [{}, {}];
  for (const [name, server] of Object.entries(servers)) {
    const url = await server.upload(file);
    // This warms the server up, and has the vault make its segment list.
    await server.download(url, '/dev/null', '--range', '0-0');
    await server.download(url);
    wholes[name] = () => seconds(() => server.download(url));
    ranges[name] = async () => (await rangeLoad(server, url, file)(1, 1)).rate;
  }

  wholes['openssl dgst -sha256'] = () => seconds(() => run('openssl', ['dgst', '-sha256', file]));
  const times = await alternate(ROUNDS, wholes, REST_MS);
  printComparison(`A download of 1 GiB, ${ROUNDS} rounds`, 'Seconds', times);
  await drawChart('download', 'Download of 1 GiB', times);

  // Both settings check a range by its segments.
  delete ranges['CryptGuard, by segments'];
  await alternate(1, ranges, REST_MS);
  const rates = await alternate(ROUNDS, ranges, REST_MS);
  printComparison(`64 KiB ranges of it, one at a time, ${ROUNDS} rounds of 1 s`, 'A second', rates);
}
