import type { Entry } from './entry.js';

/** The version of what a vault stores. Format 1 did not record its own. */
export const FORMAT = 2;

/** Facts from the signed log that decide something. A query for them could be lied to, so each node keeps its own. */
export interface Milestones {
  /** True for a vault of format 1, until a later release has logged its upgrade. */
  awaitsUpgrade: boolean;
  upgradedAt?: string | undefined;
  hasHadUsers: boolean;
  /** When the vault last went back in time, unless the operator has let erasure go on since. */
  erasurePausedAt?: string | undefined;
}

export function noMilestones(): Milestones {
  return { awaitsUpgrade: false, hasHadUsers: false };
}

export function noteMilestone(milestones: Milestones, { action, outcome, at, details }: Entry): void {
  if (outcome !== 'success') return;
  if (action === 'vault.create') milestones.awaitsUpgrade = details.format === undefined && !milestones.upgradedAt;
  if (action === 'vault.upgrade')
    Object.assign(milestones, { awaitsUpgrade: false, upgradedAt: milestones.upgradedAt ?? at });
  if (action === 'user.create') milestones.hasHadUsers = true;
  if (action === 'erasure.resume') milestones.erasurePausedAt = undefined;
  if (details.erasurePaused) milestones.erasurePausedAt = at;
}
