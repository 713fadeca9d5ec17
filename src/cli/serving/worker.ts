import cluster, { type Worker } from 'node:cluster';
import { collectDefaultMetrics, type Registry } from 'prom-client';
import { parseSettings } from '../../config/settings.js';
import type { Host } from '../../host.js';
import { createLogger } from '../../telemetry/logger.js';
import { Closers } from '../../wiring/closers.js';
import { startNode } from '../../wiring/node.js';
import { openStores } from '../../wiring/stores.js';
import { describeFailure, EXIT } from '../output.js';
import { Channel, type PrimaryCalls, type WorkerCalls } from './channel.js';
import { openApiPort } from './steps.js';
import { stopSignal } from './stop-signal.js';

// The program of a worker process: a node like any other, which leaves it to the primary to talk to the operator.
// Node's cluster module ends it at once if the primary dies.

const signalled = stopSignal();
const self = cluster.worker as Worker;
let registry: Registry | undefined;

const calls: WorkerCalls = { metrics: async () => registry?.getMetricsAsJSON() ?? [] };
const primary = new Channel<PrimaryCalls>(self, calls);

const host: Host = {
  async inTurn(name, work) {
    await primary.ask('beginTurn', name);
    try {
      return await work();
    } finally {
      await primary.ask('endTurn', name);
    }
  },
  count: (name) => primary.ask('count', name),
  countUp: (name, seconds) => primary.ask('countUp', name, seconds),
};

async function start(closers: Closers): Promise<Closers> {
  const settings = parseSettings(await primary.ask('env'));
  const logger = createLogger(settings.logLevel);
  const stores = await openStores(settings, logger);
  const { vault, api, firstAdmin, close } = await startNode(settings, logger, { ...stores, host });
  closers.add(close);
  if (firstAdmin) await primary.ask('madeFirstAdmin', firstAdmin);

  registry = vault.metrics.registry;
  if (settings.http.metrics) collectDefaultMetrics({ register: registry });
  const url = await openApiPort(closers, api, { ...settings.http, port: await primary.ask('port') });
  await primary.ask('ready', url);
  return closers;
}

try {
  const running = await Closers.opening(start);
  await signalled;
  await running.close();
} catch (error) {
  process.exitCode = EXIT.failure;
  await primary.ask('failed', describeFailure(error));
}
self.disconnect();
