import { OPERATOR } from '../audit/entry.js';
import type { Events } from '../audit/events.js';
import type { Recorder } from '../audit/recorder.js';
import { hasCode } from '../errors.js';

/** The version of what a vault stores. Format 1 did not record its own. */
export const FORMAT = 2;

const NEVER = new Date(0);

/**
 * When a vault of format 1 was first opened by a later release, which is now if the log has no such entry yet.
 * The time is kept in the log because a database writer could move it anywhere else.
 */
export async function timeOfUpgrade(events: Events, audit: Recorder): Promise<Date> {
  try {
    if ((await events.once('vault.create', 'first'))?.details.format !== undefined) return NEVER;
    const entry =
      (await events.once('vault.upgrade', 'first')) ??
      (await audit.record(OPERATOR, { action: 'vault.upgrade', details: { format: FORMAT } }));
    return new Date(entry.at);
  } catch (error) {
    // The vault must still open, so that its log can be mended. Until then nobody gets extra time.
    if (hasCode(error, 'audit_log_damaged')) return NEVER;
    throw error;
  }
}
