import { collectDefaultMetrics } from 'prom-client';
import type { AdminLogin } from '../access/accounts/first-admin.js';
import { badSetting } from '../config/env.js';
import type { Settings } from '../config/settings.js';
import { serveApi, serveMetrics } from '../http/server.js';
import { createLogger, type Logger } from '../telemetry/logger.js';
import { Closers } from '../wiring/closers.js';
import { generateMissingKeys, missingKeys } from '../wiring/first-keys.js';
import { startNode, type VaultNode } from '../wiring/node.js';
import { openStores } from '../wiring/stores.js';
import { warnToBackUp } from './init.js';
import { loadSettings } from './operator.js';
import { tell } from './output.js';

/** The log goes to standard output, and what is meant for a person, the first password too, to standard error. */
export async function serve(): Promise<void> {
  // The handlers stay, because npm passes on a signal that the terminal has already sent.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  const initial = loadSettings();
  const logger = createLogger(initial.logLevel);

  const running = await Closers.opening(async (closers) => {
    const { vault, api, firstAdmin, close } = await startWithKeys(initial, logger);
    closers.add(close);
    const { http, firstAdmin: wanted } = vault.settings;
    // At once, so that a port in use cannot lose the password.
    if (firstAdmin && !wanted.password) {
      tell(
        `The first admin, shown only once:\n\n  email:    ${firstAdmin.email}\n  password: ${firstAdmin.password}\n`,
      );
    }

    if (http.metrics) {
      collectDefaultMetrics({ register: vault.metrics.registry });
      const metrics = await serveMetrics(vault.metrics, http.metrics);
      closers.add(() => [metrics.stop(), metrics.close()]);
      logger.info({ url: `${metrics.url}/metrics` }, 'Serving metrics');
    }
    const listener = await serveApi(api.app, http);
    closers.add(async () => {
      listener.stop();
      await api.drain();
      listener.close();
    });
    logger.info({ url: listener.url }, 'Listening');
    tell(`CryptGuard is ready at ${listener.url}, with its API reference at ${listener.url}/docs`);
    if (firstAdmin) tell(tryItOut(listener.url, firstAdmin, !wanted.password));
    return closers;
  });

  await signalled;
  logger.info('Shutting down');
  await running.close();
  logger.info('Stopped');
}

async function startWithKeys(settings: Settings, logger: Logger): Promise<VaultNode> {
  const missing = missingKeys(settings).join(' and ');
  if (!missing) return startNode(settings, logger);
  if (settings.production) {
    throw badSetting(missing, 'must be set: with NODE_ENV=production no key is made unasked. Run `cryptguard init`.');
  }
  const stores = await openStores(settings, logger);
  try {
    if (await generateMissingKeys(process.env, stores)) warnToBackUp();
    return await startNode(loadSettings(), logger, stores);
  } catch (error) {
    await stores.close();
    throw error;
  }
}

/** A password that the operator chose is never echoed. */
function tryItOut(url: string, { email, password }: AdminLogin, showPassword: boolean): string {
  const secret = showPassword ? password : `'"$CRYPTGUARD_ADMIN_PASSWORD"'`;
  const login = `{"email":${JSON.stringify(email).replaceAll("'", "'\\''")},"password":"${secret}"}`;
  return `
Try it, in another terminal:

  TOKEN=$(curl -s ${url}/v1/sessions -H 'Content-Type: application/json' -d '${login}' | cut -d'"' -f4)
  ID=$(echo 'Hello, vault' | curl -s ${url}/v1/documents -H "Authorization: Bearer $TOKEN" -F 'file=@-;filename=hello.txt' | cut -d'"' -f6)
  curl -s ${url}/v1/documents/$ID/content -H "Authorization: Bearer $TOKEN"
`;
}
