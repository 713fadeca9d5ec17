import type { Jobs } from '../db/jobs.js';
import type { Vault } from './context.js';

export function scheduleMaintenance(_vault: Vault, _jobs: Jobs): void {}
