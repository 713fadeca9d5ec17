import { lock, type Sql } from '../../db/database.js';
import type { AuditContext } from '../context.js';
import { type Entry, hasGoodSeal, OPERATOR } from '../entry.js';
import { readLeaves } from '../leaves.js';
import type { Change } from '../recorder.js';
import { type Alert, count, talliesOf, type Window } from './rules.js';
import { queueMessage } from './webhook.js';

const BATCH = 1000;

/** An alert is an audit entry, so it can be no more hidden or edited than any other. */
export async function raiseAlert(vault: AuditContext, change: Change, { entry, ...alert }: Alert): Promise<void> {
  const about = entry && {
    entryId: entry.id,
    subjectUserId: entry.userId,
    subjectAddress: entry.address,
    subjectLinkId: entry.linkId,
  };
  const raised = change.record({
    action: 'alert.raise',
    documentId: entry?.documentId,
    details: { ...alert, ...about },
  });
  vault.logger.warn({ alertId: raised.id, ...raised.details }, 'Alert');
  await queueMessage(vault, change, 'alert.raised', { alert: raised });
}

/** Runs the rules over the entries that have joined the tree since the last run, each entry once across all nodes. */
export async function raiseAlerts(vault: AuditContext, stopping?: AbortSignal): Promise<void> {
  while (!stopping?.aborted && (await unread(vault.db))) {
    await vault.audit.transaction(OPERATOR, async (change) => {
      await lock(change, 'alerts');
      const span = await unread(change);
      if (!span) return;
      for await (const leaves of readLeaves(change, span.start, span.end)) {
        const entries = leaves
          .filter((leaf) => hasGoodSeal(vault.keys.seal, leaf))
          .map((leaf) => JSON.parse(leaf.entry));
        for (const alert of await applyRules(vault, change, entries)) await raiseAlert(vault, change, alert);
      }
      await markRead(change, span.end);
    });
  }
}

export async function markRead(tx: Sql, nextIndex: number): Promise<void> {
  await tx.query(
    'insert into alert_progress (next_index) values ($1) on conflict (only_row) do update set next_index = $1',
    [nextIndex],
  );
}

async function unread(sql: Sql): Promise<{ start: number; end: number } | undefined> {
  const [span] = await sql.query<{ start: number; size: number }>(
    `select greatest((select next_index from alert_progress), 0) as start,
            (select coalesce(max(index) + 1, 0) from audit_leaves) as size`,
  );
  if (!span || span.start === span.size) return undefined;
  return { start: span.start, end: Math.min(span.size, span.start + BATCH) };
}

async function applyRules({ settings }: AuditContext, tx: Sql, entries: Entry[]): Promise<Alert[]> {
  const tallies = entries.flatMap((entry) => talliesOf(entry, settings.alerts).map((tally) => ({ entry, tally })));
  if (tallies.length === 0) return [];
  const keys = [...new Set(tallies.flatMap(({ tally }) => tally.keys))];
  const stored = await tx.query<{ key: string; state: Window }>(
    'delete from alert_windows where key = any($1) or expires_at < now() returning key, state',
    [keys],
  );
  const windows = new Map(stored.map(({ key, state }) => [key, state]));
  const alerts = tallies.flatMap(({ entry, tally }) => count(windows, entry, tally) ?? []);

  const longest = Math.max(...tallies.map(({ tally }) => tally.windowMs));
  await tx.query(`insert into alert_windows select key, value, now() + $2 * interval '1 ms' from jsonb_each($1)`, [
    JSON.stringify(Object.fromEntries(keys.map((key) => [key, windows.get(key)]))),
    longest,
  ]);
  return alerts;
}
