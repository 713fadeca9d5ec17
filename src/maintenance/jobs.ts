import { checkLog } from '../audit/check-log.js';
import type { Jobs } from '../db/jobs.js';
import { DAY_MS } from '../text/time.js';
import type { Vault } from './context.js';
import { masterKeyStatus } from './key-status.js';
import { continueRotation } from './rewrap.js';
import { sweep } from './sweep.js';
import { verifyVault } from './verify.js';

const FAILURES_TO_ALERT = 3;

export function scheduleMaintenance(vault: Vault, jobs: Jobs): void {
  const { settings, logger } = vault;
  jobs.onEveryNode('rotate', 1000, (signal) => continueRotation(vault, { signal }));
  jobs.onOneNode('sweep', settings.uploadLeaseMs / 3, (signal) => sweep(vault, { signal }));
  jobs.onOneNode('key-age', DAY_MS, async () => {
    for (const { id: masterKeyId, inUseSince, overdue } of await masterKeyStatus(vault)) {
      if (overdue) logger.warn({ masterKeyId, inUseSince }, 'A master key is past its maximum age. Rotate it.');
    }
  });
  scheduleCheck(vault, jobs, 'check-log', settings.maintenance.logCheckIntervalMs, (signal) =>
    checkLog(vault, { signal }),
  );
  scheduleCheck(vault, jobs, 'verify', settings.maintenance.verifyIntervalMs, async (signal) => {
    const { findings, ...totals } = await verifyVault(vault, { signal });
    logger[totals.verified ? 'info' : 'error'](totals, 'The vault was checked');
  });
}

/** A check that cannot finish finds nothing, and a database writer can see to that. So its failure is an alert too. */
function scheduleCheck(
  vault: Vault,
  jobs: Jobs,
  name: string,
  intervalMs: number,
  check: (signal: AbortSignal) => Promise<unknown>,
) {
  if (intervalMs === 0) return;
  let failures = 0;
  jobs.onOneNode(name, intervalMs, async (signal) => {
    try {
      await check(signal);
      failures = 0;
    } catch (error) {
      if (!signal.aborted && ++failures === FAILURES_TO_ALERT) {
        vault.alerts.raise({
          rule: 'check_failed',
          finding: `The scheduled job ${name} has failed ${failures} times in a row.`,
        });
      }
      throw error;
    }
  });
}
