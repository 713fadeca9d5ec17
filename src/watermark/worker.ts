// The entry point of a worker process; see worker-pool.ts.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type Job, type MarkJob, type ReadJob, Refused, type Reply } from './job.js';

interface Format {
  mark(job: MarkJob): Promise<Buffer>;
  /** Candidate codes, the likeliest first. */
  read(job: ReadJob): Promise<Buffer[]>;
}

async function answer(job: Job): Promise<Reply> {
  let format: Format;
  try {
    format = await (job.type === 'pdf' ? import('./pdf/pdf.js') : import('./image/image.js'));
  } catch {
    return { missingLibrary: true };
  }

  try {
    if (job.task === 'read') return { output: Buffer.concat(await format.read(job)) };
    const output = await format.mark(job);
    // The tracer would not accept it.
    return output.length > job.maxOutputBytes ? { refusal: 'grows_too_large' } : { output };
  } catch (error) {
    return { refusal: error instanceof Refused ? error.refusal : 'damaged' };
  }
}

const watchdog = new Worker(new URL('./watchdog.js', import.meta.url), {
  workerData: { maxMemoryBytes: Number(process.argv[2]), serverPid: process.ppid },
});
await once(watchdog, 'message');
watchdog.unref();

// Ctrl-C and service managers signal the whole process group, while the server still finishes its downloads.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});

process.on('message', async (job: Job) => process.send?.(await answer(job)));
process.send?.('ready');
