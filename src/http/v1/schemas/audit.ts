import { z } from 'zod';
import { RULES } from '../../../audit/alerts/rules.js';
import { ACTIONS, OUTCOMES } from '../../../audit/entry.js';
import { parsePeriod } from '../../../text/time.js';
import { id, loginEmail, parsed } from './common.js';

const moment = parsed(
  parsePeriod,
  'Must be a date, such as 2030-01-31, or a time with an offset, such as 2030-01-31T12:00:00+01:00',
).meta({ anyOf: ['date', 'date-time'].map((format) => ({ type: 'string', format })) });

export const filterQuery = z.strictObject({
  documentId: id.optional(),
  folderId: id.optional().describe('All that is or ever was below this folder'),
  fileId: id.optional().describe('Every version of this file, through its moves and renames'),
  userId: id.optional(),
  userEmail: loginEmail.optional().describe('Everyone who has this email, or once had it'),
  action: z.enum(ACTIONS).optional(),
  outcome: z.enum(OUTCOMES).optional(),
  from: moment.optional().describe('A date (UTC) or a time with an offset'),
  to: moment.optional().describe('Inclusive: a date includes its whole day (UTC)'),
});

export type FilterQuery = z.output<typeof filterQuery>;

export function isOrdered({ from, to }: Pick<FilterQuery, 'from' | 'to'>): boolean {
  return !(from && to && from.start >= to.end);
}
export const UNORDERED = { path: ['to'], error: 'Must not lie before "from"' };

const isoTime = z.iso.datetime();
const index = z.int().nullable().describe('The place in the tree; null until the next checkpoint');

export const Entry = z
  .object({
    v: z.literal(1),
    id,
    at: isoTime,
    action: z.enum(ACTIONS),
    outcome: z.enum(OUTCOMES),
    userId: id.nullable(),
    documentId: id.nullable(),
    address: z.string().nullable(),
    requestId: z.string().nullable(),
    apiKeyId: id.optional(),
    linkId: id.optional(),
    details: z.record(z.string(), z.unknown()),
    seals: z
      .object({
        added: z.array(z.string()),
        removed: z.array(z.string()),
        ended: z.array(z.string()).optional(),
        reopened: z.array(z.string()).optional(),
      })
      .optional(),
    index,
  })
  .meta({ id: 'Entry' });

export const Line = z
  .object({
    entry: Entry,
    who: z.string().describe('Who acted, as they were called then. For an alert, whom it is about'),
    what: z.string(),
    target: z
      .object({
        kind: z.enum(['item', 'document', 'user', 'role', 'department']),
        id,
        name: z.string().nullable().describe('Null for what is gone, or what you may not open'),
      })
      .nullable(),
    details: z.array(z.string()),
  })
  .meta({ id: 'Line' });

export const Alert = z
  .object({
    id,
    at: isoTime,
    rule: z.enum(RULES),
    userId: id.nullable(),
    address: z.string().nullable(),
    linkId: id.nullable(),
    documentId: id.nullable(),
    entryId: id.nullable().describe('The entry that tipped the rule over'),
    total: z.number().nullable(),
    windowSeconds: z.number().nullable(),
    finding: z.string().nullable(),
  })
  .meta({ id: 'Alert' });

export const Proof = z.object({ hashes: z.array(z.base64()) }).meta({ id: 'Proof' });

const outcomes = { success: z.int(), denied: z.int(), integrity_failure: z.int(), error: z.int() };
const ranked = z.object({ id, downloads: z.int(), refusals: z.int() });

export const Statistics = z
  .object({
    entries: z.int(),
    first: isoTime.nullable(),
    last: isoTime.nullable(),
    byOutcome: z.object(outcomes),
    byAction: z.record(z.string(), z.int()),
    uploads: z.int(),
    downloads: z.int(),
    bytesStored: z.number(),
    bytesSent: z.number(),
    alerts: z.int(),
    stepSeconds: z.int(),
    activity: z.array(z.object({ start: isoTime, ...outcomes })),
    topUsers: z.array(ranked.extend({ uploads: z.int() })),
    topDocuments: z.array(ranked),
    exactRankings: z.boolean().describe('False past 100,000 ids, when the counts in a ranking are lower bounds'),
  })
  .meta({ id: 'Statistics' });
