import { setFlagsFromString } from 'node:v8';
import { collectDefaultMetrics } from 'prom-client';
import type { Settings } from '../config/settings.js';
import { createLogger, type Logger } from '../telemetry/logger.js';
import { Closers } from '../wiring/closers.js';
import { generateMissingKeys } from '../wiring/first-keys.js';
import { startNode, type VaultNode } from '../wiring/node.js';
import { openStores } from '../wiring/stores.js';
import { warnToBackUp } from './init.js';
import { loadSettings } from './operator.js';
import { announceReady, showFirstAdmin } from './serving/announce.js';
import { startPrimary } from './serving/primary.js';
import { needsKeys, openApiPort, openMetricsPort } from './serving/steps.js';
import { stopSignal } from './serving/stop-signal.js';

/** The log goes to standard output, and what is meant for a person, the first password too, to standard error. */
export async function serve(): Promise<void> {
  // On a large machine V8 lets the heap grow fourfold between collections. Listing a wide folder then takes 70 MiB more.
  setFlagsFromString('--heap-growing-percent=50');
  const signalled = stopSignal();
  const settings = loadSettings();
  const logger = createLogger(settings.logLevel);

  const running = await Closers.opening(async (closers) => {
    if (settings.workers === 1) await startAlone(closers, settings, logger);
    else await startPrimary(closers, settings, logger);
    return closers;
  });

  await signalled;
  logger.info('Shutting down');
  await running.close();
  logger.info('Stopped');
}

async function startAlone(closers: Closers, initial: Settings, logger: Logger): Promise<void> {
  const { vault, api, firstAdmin, close } = await startWithKeys(initial, logger);
  closers.add(close);
  const { settings } = vault;
  showFirstAdmin(settings, firstAdmin);

  if (settings.http.metrics) {
    const { registry } = vault.metrics;
    collectDefaultMetrics({ register: registry });
    await openMetricsPort(closers, () => registry.metrics(), settings.http.metrics, logger);
  }
  const url = await openApiPort(closers, api, settings.http);
  announceReady(settings, logger, url, firstAdmin);
}

async function startWithKeys(settings: Settings, logger: Logger): Promise<VaultNode> {
  if (!needsKeys(settings)) return startNode(settings, logger);
  const stores = await openStores(settings, logger);
  try {
    if (await generateMissingKeys(process.env, stores)) warnToBackUp();
    return await startNode(loadSettings(), logger, stores);
  } catch (error) {
    await stores.close();
    throw error;
  }
}
