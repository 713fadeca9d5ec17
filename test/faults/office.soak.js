import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { superuser, tempDir, vaultEnv } from '../support/environment.js';
import { EverydayOffice } from './everyday-office.js';
import { descriptorsOf, embeddedDatabaseUrl, residentMibOf } from './machine.js';
import { OfficeTrial } from './office-trial.js';
import { NO_TIMEOUT } from './trial.js';

const MINUTES = Number(process.env.CRYPTGUARD_SOAK_MINUTES ?? 60);
const SAMPLES_A_QUARTER = 30;

/** What is left behind expires soon, so that every sweep runs many times. */
const SETTINGS = {
  CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '1000000',
  CRYPTGUARD_MAX_OPEN_UPLOADS: '1000',
  CRYPTGUARD_UPLOAD_EXPIRY_SECONDS: '120',
  CRYPTGUARD_TRASH_SECONDS: '120',
  CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS: '600',
  CRYPTGUARD_LOG_LEVEL: 'warn',
};

/**
 * What the vault is there to keep. Every other table must stay flat.
 * Attestations are thinned only after a day, and an expired link is kept for a month.
 */
const RECORDS = ['audit_logs', 'audit_leaves', 'documents', 'items', 'folder_sizes', 'attestations', 'links'];

const ROW_COUNTS = `
  select relname as name,
    (xpath('//n/text()', query_to_xml(format('select count(*) as n from %I', relname), false, true, '')))[1]::text as rows
  from pg_stat_user_tables order by 1`;

async function sample({ servers, databaseUrl, office }) {
  const figures = { steps: office.counts.done };
  for (const [n, server] of servers.entries()) {
    figures[`node ${n + 1}, MiB`] = residentMibOf(server);
    figures[`node ${n + 1}, descriptors`] = descriptorsOf(server).length;
  }
  for (const { name, rows } of await superuser(databaseUrl, ROW_COUNTS)) figures[name] = Number(rows);
  return figures;
}

/** The mean of each figure over a quarter of the run. */
async function quarter(trial) {
  const means = {};
  for (let n = 0; n < SAMPLES_A_QUARTER; n++) {
    await sleep((MINUTES * 60_000) / 4 / SAMPLES_A_QUARTER);
    for (const [name, value] of Object.entries(await sample(trial))) {
      means[name] = (means[name] ?? 0) + value / SAMPLES_A_QUARTER;
    }
  }
  return means;
}

it('memory, descriptors and working tables stay flat under mixed load', { timeout: NO_TIMEOUT }, async () => {
  const dataDir = tempDir();
  const env = await vaultEnv({ ...SETTINGS, DATABASE_URL: undefined, CRYPTGUARD_DATA_DIR: dataDir });
  const trial = await OfficeTrial.begin({ env, databaseUrl: embeddedDatabaseUrl(dataDir) }, EverydayOffice);

  const stop = trial.office.start({ workers: 3, pauseMs: 500 });
  const quarters = [];
  while (quarters.length < 4) quarters.push(await quarter(trial));
  await stop();

  const names = Object.keys(quarters[0]);
  console.table(Object.fromEntries(names.map((name) => [name, quarters.map((means) => Math.round(means[name]))])));

  // The first quarter fills the caches. A leak that grew evenly would give 2.3 times as much in the last as in the second.
  const [, second, , last] = quarters;
  for (const name of names.filter((name) => name !== 'steps' && !RECORDS.includes(name))) {
    const allowed = name.startsWith('node') ? second[name] * 1.1 + 5 : second[name] * 1.5 + 20;
    expect.soft(last[name], name).toBeLessThan(allowed);
  }
  expect.soft(trial.office.counts).toMatchObject({ unavailable: 0, broken: 0 });
  await trial.check();
  await trial.conclude();
});
