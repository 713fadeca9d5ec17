import type { AdminLogin } from '../../access/accounts/first-admin.js';
import { badSetting } from '../../config/env.js';
import { withEnvFile } from '../../config/env-file.js';
import type { Settings } from '../../config/settings.js';
import { MAX_CONNECTIONS } from '../../db/embedded/postmaster.js';
import { choosePort } from '../../http/server.js';
import type { Logger } from '../../telemetry/logger.js';
import type { Closers } from '../../wiring/closers.js';
import { generateMissingKeys } from '../../wiring/first-keys.js';
import { openStores } from '../../wiring/stores.js';
import { warnToBackUp } from '../init.js';
import { announceReady, showFirstAdmin } from './announce.js';
import { needsKeys, openMetricsPort } from './steps.js';
import type { CommonCalls } from './worker-process.js';
import { Workers } from './workers.js';

/** Left for the primary and for commands. */
const SPARE_CONNECTIONS = 25;

/** The primary answers no request. It hands each new connection to a worker, and does what must be done only once. */
export async function startPrimary(closers: Closers, settings: Settings, logger: Logger): Promise<void> {
  assertEnoughConnections(settings);
  const mustMakeKeys = needsKeys(settings);
  // They stay open, which keeps the embedded database up while workers come and go.
  const stores = await openStores(settings, logger);
  closers.add(stores.close);
  if (mustMakeKeys && (await generateMissingKeys(process.env, stores))) warnToBackUp();

  const env = withEnvFile(process.env);
  let port: Promise<number> | undefined;
  let firstAdmin: AdminLogin | undefined;
  const calls: CommonCalls = {
    env: () => env,
    // Chosen once, so that it stays the same even if all workers die together.
    port: () => {
      port ??= choosePort(settings.http);
      return port;
    },
    madeFirstAdmin: (admin) => {
      firstAdmin = admin;
      showFirstAdmin(settings, admin);
    },
  };
  const workers = new Workers(calls, logger);
  if (settings.http.metrics) await openMetricsPort(closers, () => workers.readMetrics(), settings.http.metrics, logger);
  closers.add(() => workers.stop());
  const url = await workers.start(settings.workers);
  announceReady(settings, logger, url, firstAdmin);
}

function assertEnoughConnections({ database, workers }: Settings): void {
  // Beside its pool, each worker has one connection that tells the embedded database that it is in use.
  const largestPool = Math.floor((MAX_CONNECTIONS - SPARE_CONNECTIONS) / workers) - 1;
  if (database.url || database.poolSize <= largestPool) return;
  const problem = `must be at most ${largestPool} for ${workers} workers on the embedded database.`;
  throw badSetting('CRYPTGUARD_DATABASE_POOL_SIZE', `${problem} Lower it or CRYPTGUARD_WORKERS, or set DATABASE_URL.`);
}
