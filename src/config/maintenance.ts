import { type Env, integer } from './env.js';

/** An interval or an age of 0 is never. */
export interface MaintenanceSettings {
  logCheckIntervalMs: number;
  verifyIntervalMs: number;
  maxKeyAgeDays: number;
}

export function maintenanceSettings(env: Env): MaintenanceSettings {
  return {
    logCheckIntervalMs: integer(env, 'CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS', 3600) * 1000,
    verifyIntervalMs: integer(env, 'CRYPTGUARD_VERIFY_INTERVAL_SECONDS', 0) * 1000,
    maxKeyAgeDays: integer(env, 'CRYPTGUARD_KEY_MAX_AGE_DAYS', 90),
  };
}
