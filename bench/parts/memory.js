import { readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { GIB, MIB, peakMib, printTable, randomFile, run } from '../support/measure.js';
import { startVault, vaultSettings } from '../support/servers.js';

const COMPARE = 'curl --silent --fail --header "Authorization: Bearer $0" "$1" | cmp - "$2"';

export default async function memory(directory) {
  const rows = [];
  const inFreshServer = async (title, size, work, more) => {
    const settings = vaultSettings(directory, more);
    const [vault, file] = [await startVault(settings), await randomFile(join(directory, 'file'), size)];
    await work(vault, file);
    const pids = [vault.pid, ...workerPids(settings)];
    rows.push([title, `${pids.map(peakMib).join(', ')} MiB`]);
    await vault.stop();
    await rm(settings.CRYPTGUARD_DATA_DIR, { recursive: true });
  };
  const roundTrip = (upload) => async (vault, file) =>
    run('sh', ['-c', COMPARE, vault.token, await vault[upload](file), file]);

  await inFreshServer('A start and a login', 0, () => {});
  for (const size of [1, 10]) {
    await inFreshServer(`${size} GiB up, down, and compared`, size * GIB, roundTrip('upload'));
    const title = `${size} GiB up resumably, down by segments, and compared`;
    await inFreshServer(title, size * GIB, roundTrip('uploadResumably'), { CRYPTGUARD_VERIFY: 'segments' });
  }
  await inFreshServer('1 GiB up and down: the primary, and two workers', GIB, roundTrip('upload'), {
    CRYPTGUARD_WORKERS: 2,
  });
  await inFreshServer('100 uploads and 100 downloads of 16 MiB, each at 512 KiB/s', 16 * MIB, async (vault, file) => {
    const [url, slowly] = [await vault.upload(file), ['--limit-rate', '512k']];
    const pair = () => [vault.upload(file, ...slowly), vault.download(url, '/dev/null', ...slowly)];
    await Promise.all(Array.from({ length: 100 }, pair).flat());
  });
  printTable('Peak resident memory of each server process (VmHWM)', ['Work', 'Peak'], rows);
}

function workerPids({ CRYPTGUARD_DATA_DIR }) {
  const log = readFileSync(join(CRYPTGUARD_DATA_DIR, 'log'), 'utf8');
  return log.match(/(?<="worker":)\d+/g) ?? [];
}
