import { parseSettings } from '../../src/config/settings.js';
import { createLogger } from '../../src/telemetry/logger.js';
import { openVault } from '../../src/wiring/vault.js';

/** Opens a vault as a command does, but in this process. */
export async function operate(env, work = () => {}, options = {}) {
  const vault = await openVault(parseSettings(env), createLogger('silent'), { create: false, ...options });
  try {
    return await work(vault);
  } finally {
    await vault.close();
  }
}
