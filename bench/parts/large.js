import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { barChart } from '../support/chart.js';
import { alternate, GIB, median, printTable, randomFile, run, seconds } from '../support/measure.js';
import { startNginx, startRclone, startVault, vaultSettings } from '../support/servers.js';

export default async function large(directory) {
  const file = await randomFile(join(directory, 'large'), GIB);
  const roundTrip = (server) => async () => {
    let url;
    const up = await seconds(async () => {
      url = await server.upload(file);
    });
    await run('sync');
    const down = await seconds(() => server.download(url));
    await server.remove(url);
    return { up, down };
  };
  const samples = await alternate(5, {
    CryptGuard: roundTrip(await startVault(vaultSettings(directory))),
    'rclone crypt': roundTrip(await startRclone(directory)),
    'nginx, no encryption': roundTrip(await startNginx(directory)),
    'openssl dgst -sha256': async () => {
      const taken = await seconds(() => run('openssl', ['dgst', '-sha256', file]));
      return { up: taken, down: taken };
    },
    'dd with fsync': async () => {
      const up = await seconds(() => run('dd', [`if=${file}`, `of=${file}.copy`, 'bs=1M', 'conv=fsync']));
      await run('rm', [`${file}.copy`]);
      return { up };
    },
  });

  if (process.env.BENCH_CHART) {
    const bars = (way) =>
      Object.entries(samples).flatMap(([name, runs]) =>
        runs[0][way] ? [[name, median(runs.map((run) => run[way]))]] : [],
      );
    await writeFile(
      process.env.BENCH_CHART,
      barChart({ 'Upload of 1 GiB': bars('up'), 'Download of 1 GiB': bars('down') }),
    );
  }

  const cells = (name, way) => {
    const [own, peer] = [name, 'rclone crypt'].map((who) => samples[who].map((sample) => sample[way]));
    if (own[0] === undefined) return ['', ''];
    const range = `${Math.min(...own).toFixed(2)}–${Math.max(...own).toFixed(2)}`;
    return [`${median(own).toFixed(2)} s (${range})`, `${(median(peer) / median(own)).toFixed(2)}×`];
  };
  printTable(
    '1 GiB through curl, median and range of 5',
    ['', 'Upload', "rclone's speed times", 'Download', "rclone's speed times"],
    Object.keys(samples).map((name) => [name, ...cells(name, 'up'), ...cells(name, 'down')]),
  );
}
