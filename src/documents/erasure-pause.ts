import type { Events } from '../audit/events.js';
import { hasCode } from '../errors.js';
import type { DocumentRow } from './tables.js';

/**
 * A vault that has gone back in time has forgotten the holds and the later expiries that were set in between. So the
 * documents from before a restore, or a restart of the log, are kept until an operator says that erasure may go on.
 */
export class ErasurePause {
  /** When the pause began, while there is one. */
  since: Date | undefined;

  constructor(private readonly events: Events) {}

  covers({ createdAt }: DocumentRow): boolean {
    return this.since !== undefined && createdAt <= this.since;
  }

  /** The log holds this state, so that it is the same on all nodes and a backup carries it. */
  async refresh(): Promise<void> {
    try {
      const resumed = await this.events.once('erasure.resume', 'last');
      const restored = await this.events.once('vault.restore', 'last');
      const restarted = await this.events.once('audit.restart', 'last');
      const starts = [restored, restarted].flatMap((entry) =>
        entry?.details.erasurePaused && entry.id > (resumed?.id ?? '') ? Date.parse(entry.at) : [],
      );
      this.since = starts.length > 0 ? new Date(Math.max(...starts)) : undefined;
    } catch (error) {
      if (!hasCode(error, 'audit_log_damaged')) throw error;
      this.since = new Date();
    }
  }
}
