import type { Entry } from '../entry.js';
import type { Alert } from './rules.js';

/** An `alert.raise` entry, as people read it. */
export function toAlert({ id, at, documentId, details }: Entry) {
  const text = (name: string) => (details[name] ?? null) as string | null;
  const number = (name: string) => (details[name] ?? null) as number | null;
  return {
    id,
    at,
    rule: details.rule as Alert['rule'],
    userId: text('subjectUserId'),
    address: text('subjectAddress'),
    linkId: text('subjectLinkId'),
    documentId,
    entryId: text('entryId'),
    total: number('total'),
    windowSeconds: number('windowSeconds'),
    finding: text('finding'),
  };
}
