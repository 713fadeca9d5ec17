// A thread of its own in each worker, so that it acts even while a parser spins or inflates a bomb.
// Resident memory is watched because V8's heap limit sees neither buffers nor libvips.
import { parentPort, workerData } from 'node:worker_threads';

const CHECK_EVERY_MS = 20;
const { maxMemoryBytes, serverPid } = workerData as { maxMemoryBytes: number; serverPid: number };

setInterval(() => {
  const orphaned = process.ppid !== serverPid;
  if (orphaned || process.memoryUsage.rss() > maxMemoryBytes) process.kill(process.pid, 'SIGKILL');
}, CHECK_EVERY_MS);

parentPort?.postMessage('watching');
