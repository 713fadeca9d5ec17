import { type Env, integer } from './env.js';

export interface MaintenanceSettings {
  /** How often the whole audit log is verified. 0 is never. */
  logCheckIntervalMs: number;
}

export function maintenanceSettings(env: Env): MaintenanceSettings {
  return { logCheckIntervalMs: integer(env, 'CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS', 3600) * 1000 };
}
