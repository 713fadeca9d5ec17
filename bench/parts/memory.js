import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { GIB, MIB, peakMib, printTable, randomFile, run } from '../support/measure.js';
import { startVault, vaultSettings } from '../support/servers.js';

export default async function memory(directory) {
  const rows = [];
  const inFreshServer = async (title, size, work) => {
    const settings = vaultSettings(directory);
    const [vault, file] = [await startVault(settings), await randomFile(join(directory, 'file'), size)];
    await work(vault, file);
    rows.push([title, `${peakMib(vault.pid)} MiB`]);
    await vault.stop();
    await rm(settings.CRYPTGUARD_DATA_DIR, { recursive: true });
  };

  await inFreshServer('A start and a login', 0, () => {});
  for (const size of [1, 5, 10]) {
    await inFreshServer(`${size} GiB up, down, and compared`, size * GIB, async ({ upload, token }, file) => {
      const compare = 'curl --silent --fail --header "Authorization: Bearer $0" "$1" | cmp - "$2"';
      await run('sh', ['-c', compare, token, await upload(file), file]);
    });
  }
  await inFreshServer('100 uploads and 100 downloads of 16 MiB, each at 512 KiB/s', 16 * MIB, async (vault, file) => {
    const [url, slowly] = [await vault.upload(file), ['--limit-rate', '512k']];
    const pair = () => [vault.upload(file, ...slowly), vault.download(url, '/dev/null', ...slowly)];
    await Promise.all(Array.from({ length: 100 }, pair).flat());
  });
  printTable("The server process's peak resident memory (VmHWM)", ['Work', 'Peak'], rows);
}
