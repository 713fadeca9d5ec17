import { join } from 'node:path';
import { drawChart } from '../support/chart.js';
import { alternate, GIB, paired, printComparison, randomFile, seconds, spread } from '../support/measure.js';
import { startMinio, startRclone, startVault, vaultSettings } from '../support/servers.js';

const ROUNDS = 5;

export default async function upload(directory) {
  const file = await randomFile(join(directory, 'large'), GIB);
  const timed = (send, remove) => async () => {
    let stored;
    const taken = await seconds(async () => {
      stored = await send(file);
    });
    await remove(stored);
    return taken;
  };
  const vault = await startVault(vaultSettings(directory));
  const [minio, rclone] = [await startMinio(directory), await startRclone(directory)];

  const samples = await alternate(ROUNDS, {
    'CryptGuard, resumable': timed(vault.uploadResumably, vault.remove),
    CryptGuard: timed(vault.upload, vault.remove),
    MinIO: timed(minio.upload, minio.remove),
    'rclone crypt': timed(rclone.upload, rclone.remove),
  });
  printComparison(`An upload of 1 GiB, ${ROUNDS} rounds`, 'Seconds', samples);
  const longer = paired(samples['CryptGuard, resumable'], samples.CryptGuard);
  console.log(`\nA resumable upload takes ${spread(longer)} times as long as a multipart one.`);
  await drawChart('upload', 'Upload of 1 GiB', samples);
}
