import { withEnvFile } from '../config/env-file.js';
import { parseSettings, type Settings } from '../config/settings.js';
import type { Vault } from '../maintenance/context.js';
import { createLogger, type Logger } from '../telemetry/logger.js';
import { openVault } from '../wiring/vault.js';

/** The server's own settings: the environment, then `.env`. */
export function loadSettings(): Settings {
  const env = withEnvFile(process.env);
  // Cloud SDKs read their variables from the process itself. Ours stay out of it, and so out of child processes.
  for (const [name, value] of Object.entries(env)) if (/^(AWS|AZURE|GOOGLE)_/.test(name)) process.env[name] = value;
  return parseSettings(env);
}

/** A command's results go to standard output, so its log keeps to warnings on standard error. */
export function commandLogger({ logLevel }: Settings): Logger {
  return createLogger(logLevel === 'info' ? 'warn' : logLevel, process.stderr);
}

/** Opens the vault for one command, whether or not a server is running on it. */
export async function withVault<T>(work: (vault: Vault) => Promise<T>, settings = loadSettings()): Promise<T> {
  const vault = await openVault(settings, commandLogger(settings), { create: false });
  try {
    return await work(vault);
  } finally {
    await vault.close();
  }
}
