import type { Jobs } from '../db/jobs.js';
import { DAY_MS } from '../text/time.js';
import type { Vault } from './context.js';
import { masterKeyStatus } from './key-status.js';
import { continueRotation } from './rewrap.js';
import { sweep } from './sweep.js';
import { verifyVault } from './verify.js';

export function scheduleMaintenance(vault: Vault, jobs: Jobs): void {
  const { settings, logger } = vault;
  jobs.onEveryNode('rotate', 1000, (signal) => continueRotation(vault, { signal }));
  jobs.onOneNode('sweep', settings.uploadLeaseMs / 3, (signal) => sweep(vault, { signal }));
  jobs.onOneNode('key-age', DAY_MS, async () => {
    for (const { id: masterKeyId, inUseSince, overdue } of await masterKeyStatus(vault)) {
      if (overdue) logger.warn({ masterKeyId, inUseSince }, 'A master key is past its maximum age. Rotate it.');
    }
  });
  if (settings.maintenance.verifyIntervalMs > 0) {
    jobs.onOneNode('verify', settings.maintenance.verifyIntervalMs, async (signal) => {
      const { findings, ...totals } = await verifyVault(vault, { signal });
      logger[totals.verified ? 'info' : 'error'](totals, 'The vault was checked');
    });
  }
}
