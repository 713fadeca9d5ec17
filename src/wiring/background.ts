import { raiseAlerts } from '../audit/alerts/raise.js';
import { deliverDue, queueCheckpoint } from '../audit/alerts/webhook.js';
import { checkLog } from '../audit/check-log.js';
import { Jobs } from '../db/jobs.js';
import { eraseDue } from '../documents/expiry.js';
import type { Vault } from '../maintenance/context.js';
import { scheduleMaintenance } from '../maintenance/jobs.js';
import { prune } from '../maintenance/prune.js';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** Everything that a serving node does of its own accord. */
export function startJobs(vault: Vault): Jobs {
  const { alerts, maintenance } = vault.settings;
  const jobs = new Jobs(vault.db, vault.logger);

  jobs.onEveryNode('checkpoint', SECOND / 5, () => vault.sequencer.tick());
  jobs.onEveryNode('alerts', SECOND / 2, (stopping) => raiseAlerts(vault, stopping));
  if (maintenance.logCheckIntervalMs > 0) {
    jobs.onOneNode('check-log', maintenance.logCheckIntervalMs, (signal) => checkLog(vault, { signal }));
  }
  if (alerts.webhook) {
    const { webhook } = alerts;
    jobs.onOneNode('send-checkpoint', webhook.checkpointIntervalMs, () => queueCheckpoint(vault));
    jobs.onEveryNode('webhook', SECOND / 2, (stopping) => deliverDue(vault, webhook, stopping));
  }
  for (const outage of vault.outages) jobs.onEveryNode(outage.service, SECOND / 2, () => outage.tick());
  jobs.onEveryNode('erasure-pause', 2 * SECOND, () => vault.erasurePause.refresh());
  jobs.onOneNode('erase', 10 * SECOND, (stopping) => eraseDue(vault, stopping));
  jobs.onOneNode('prune', 5 * MINUTE, () => prune(vault));
  scheduleMaintenance(vault, jobs);
  return jobs;
}
