import { badSetting } from '../../config/env.js';
import type { HttpSettings } from '../../config/http.js';
import type { Settings } from '../../config/settings.js';
import type { Api } from '../../http/api.js';
import { serveApi, serveMetrics } from '../../http/server.js';
import type { Logger } from '../../telemetry/logger.js';
import type { Closers } from '../../wiring/closers.js';
import { missingKeys } from '../../wiring/first-keys.js';

// The steps that a lone server has in common with a primary or a worker.

/** Whether this start has to make keys. It fails where it would have to, and may not. */
export function needsKeys(settings: Settings): boolean {
  const missing = missingKeys(settings).join(' and ');
  if (missing && settings.production) {
    throw badSetting(missing, 'must be set: with NODE_ENV=production no key is made unasked. Run `cryptguard init`.');
  }
  return missing !== '';
}

/** Resolves with the URL. */
export async function openApiPort(closers: Closers, api: Api, http: HttpSettings): Promise<string> {
  const listener = await serveApi(api.app, http);
  closers.add(async () => {
    listener.stop();
    await api.drain();
    listener.close();
  });
  return listener.url;
}

export async function openMetricsPort(
  closers: Closers,
  read: () => Promise<string>,
  address: { host: string; port: number },
  logger: Logger,
): Promise<void> {
  const listener = await serveMetrics(read, address);
  closers.add(() => [listener.stop(), listener.close()]);
  logger.info({ url: `${listener.url}/metrics` }, 'Serving metrics');
}
