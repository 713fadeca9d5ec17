import cliProgress from 'cli-progress';
import { bytes, number } from '../audit/report/wording.js';

const LINE_EVERY_MS = 5000;

export type Progress = (stage: string, done: number, total: number) => void;

/** A bar for each stage on a terminal. Elsewhere, a line now and then while a stage takes long. */
export async function withProgress<T>(unit: 'bytes' | 'items', work: (progress: Progress) => Promise<T>): Promise<T> {
  const amount = unit === 'bytes' ? bytes : number;
  const bar = new cliProgress.SingleBar(
    {
      format: '{stage} [{bar}] {percentage}%  {value} of {total}',
      formatValue: (value, _options, type) => (type === 'percentage' ? String(value) : amount(value)),
      barsize: 30,
      clearOnComplete: true,
      linewrap: true,
    },
    cliProgress.Presets.legacy,
  );
  let [current, toldAt] = ['', Date.now()];
  try {
    return await work((stage, done, total) => {
      if (process.stderr.isTTY) {
        if (stage !== current) bar.start(total, done, { stage });
        bar.setTotal(Math.max(done, total));
        bar.update(done);
      } else if (Date.now() - toldAt > LINE_EVERY_MS) {
        process.stderr.write(`${stage}: ${amount(done)} of ${amount(Math.max(done, total))}\n`);
        toldAt = Date.now();
      }
      current = stage;
    });
  } finally {
    bar.stop();
  }
}
