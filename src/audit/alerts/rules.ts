import type { AlertSettings, RuleSettings } from '../../config/alerts.js';
import type { Entry } from '../entry.js';

export const RULES = [
  'repeated_failures',
  'download_count',
  'download_bytes',
  'integrity_failure',
  'audit_log_damaged',
  'audit_log_stalled',
  'check_failed',
  'key_service_unavailable',
  'storage_unavailable',
  'witness_conflict',
  'witness_unavailable',
  'timestamps_unavailable',
] as const;

export interface Alert {
  rule: (typeof RULES)[number];
  /** The entry that tipped the rule over. */
  entry?: Entry;
  total?: number;
  windowSeconds?: number;
  finding?: string | undefined;
}

/** One entry's weight under one rule. It counts toward each subject, and a subject that reaches the limit alerts. */
export interface Tally extends RuleSettings {
  rule: Alert['rule'];
  /** Rule and subject. */
  keys: string[];
  amount: number;
}

/** A sliding window, in at most `SLICES` parts so that it stays small. */
export interface Window {
  slices: [startMs: number, amount: number][];
  quietUntil: number;
  /** After this it holds nothing. */
  endsAt: number;
}

const SLICES = 60;
const ANY_FAILURE: RuleSettings = { threshold: 1, windowMs: 300_000 };

export function talliesOf(entry: Entry, settings: AlertSettings): Tally[] {
  const { action, outcome, userId, address, linkId, documentId, details } = entry;
  const tally = (rule: Alert['rule'], limit: RuleSettings, subjects: unknown[], amount = 1): Tally[] => {
    const keys = subjects.filter(Boolean).map((subject) => `${rule} ${subject}`);
    return limit.threshold > 0 ? [{ rule, keys, amount, ...limit }] : [];
  };
  const downloader = [userId ?? linkId];
  // A row is a subject apart from its document, or a refused request would hush the alert that names the row.
  const spoiled = details.row ? `row ${details.row}` : (documentId ?? action);
  // Finder and Explorer look for dozens of files of their own in every folder that they show.
  const isRefusal = outcome === 'denied' && !(action === 'drive.look' && details.code === 'not_found');
  return [
    ...(isRefusal ? tally('repeated_failures', settings.failures, [userId, linkId, address]) : []),
    ...(outcome === 'integrity_failure' ? tally('integrity_failure', ANY_FAILURE, [spoiled]) : []),
    ...(action === 'document.download' && outcome === 'success'
      ? tally('download_count', settings.downloads, downloader)
      : []),
    ...(action === 'document.transfer'
      ? tally('download_bytes', settings.downloadBytes, downloader, Number(details.bytesSent))
      : []),
  ];
}

/** Adds the tally to its windows. A subject alerts once, and is then quiet for the length of a window. */
export function count(windows: Map<string, Window>, entry: Entry, tally: Tally): Alert | undefined {
  const { rule, threshold, windowMs, amount } = tally;
  const now = Date.parse(entry.at);
  let alert: Alert | undefined;
  for (const key of tally.keys) {
    const window = windows.get(key) ?? { slices: [], quietUntil: 0, endsAt: 0 };
    windows.set(key, window);
    window.endsAt = now + windowMs;
    if (now < window.quietUntil) continue;

    window.slices = window.slices.filter(([start]) => start > now - windowMs);
    const newest = window.slices.at(-1);
    if (newest && now - newest[0] < windowMs / SLICES) newest[1] += amount;
    else window.slices.push([now, amount]);

    const total = window.slices.reduce((sum, [, part]) => sum + part, 0);
    if (total < threshold) continue;
    windows.set(key, { slices: [], quietUntil: now + windowMs, endsAt: now + windowMs });
    alert ??= {
      rule,
      entry,
      total,
      windowSeconds: windowMs / 1000,
      finding: entry.details.problem as string | undefined,
    };
  }
  return alert;
}
