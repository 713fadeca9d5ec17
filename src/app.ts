import type { Express } from 'express';
import type { Env } from './config/env.js';
import { warnOfUnknownNames } from './config/names.js';
import { parseSettings } from './config/settings.js';
import { createLogger } from './telemetry/logger.js';
import { startNode } from './wiring/node.js';

export { type ErrorCode, VaultError } from './errors.js';

export interface VaultOptions {
  /** The settings, by their environment names. Defaults to `process.env`. No `.env` is read and no key is generated. */
  env?: Env;
  /** Takes the JSON log lines. Defaults to standard output. */
  log?: { write(line: string): void };
}

export interface MountableVault {
  /** Mount it at any path, ahead of the host's own body parsers. */
  app: Express;
  /** Set only on the one start that made the account. */
  firstAdmin: { email: string; password: string } | undefined;
  /** Lets running requests finish, signs the last entries, and releases the stores. */
  close(): Promise<void>;
}

/** Opens a vault, with its background jobs, for another Express app to serve. */
export async function createVault({ env = process.env, log }: VaultOptions = {}): Promise<MountableVault> {
  const warnings: string[] = [];
  warnOfUnknownNames(env, (warning) => warnings.push(warning));
  const settings = parseSettings(env, (warning) => warnings.push(warning));
  const logger = createLogger(settings.logLevel, log);
  for (const warning of warnings) logger.warn(warning);
  const { api, firstAdmin, close } = await startNode(settings, logger);
  return { app: api.app, firstAdmin, close };
}
