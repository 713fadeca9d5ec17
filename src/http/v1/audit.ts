import { z } from 'zod';
import { toAlert } from '../../audit/alerts/listing.js';
import { complianceReport } from '../../audit/report/compliance.js';
import { csvReport, jsonLinesReport, provenReport } from '../../audit/report/exports.js';
import { inWords } from '../../audit/report/lines.js';
import { gatherStatistics } from '../../audit/report/statistics.js';
import { labellerFor } from '../../tree/history/report-labels.js';
import { sendGenerated } from '../response/stream.js';
import { route } from '../routing/route.js';
import { toFilter } from './audit-filter.js';
import { Alert, Entry, filterQuery, isOrdered, Line, Statistics, UNORDERED } from './schemas/audit.js';
import { pageOf, pageQuery } from './schemas/common.js';

const TYPES = { csv: 'text/csv', jsonl: 'application/x-ndjson', html: 'text/html' };

export const auditRoutes = [
  route({
    id: 'listEvents',
    method: 'get',
    path: '/v1/audit/events',
    summary: 'List audit entries, newest first',
    access: 'audit:read',
    action: 'audit.read',
    logsRead: true,
    query: filterQuery.extend(pageQuery.shape).refine(isOrdered, UNORDERED),
    result: pageOf(Entry),
    handle: async ({ vault, query }) => vault.events.page(await toFilter(vault, query), query, 'desc'),
  }),
  route({
    id: 'listLines',
    method: 'get',
    path: '/v1/audit/lines',
    summary: 'List audit entries with names and in words, newest first',
    description: 'The words are for people, and may change. A program should read `entry`.',
    access: 'audit:read',
    action: 'audit.read',
    logsRead: true,
    query: filterQuery.extend(pageQuery.shape).refine(isOrdered, UNORDERED),
    result: pageOf(Line),
    async handle({ vault, caller, query }) {
      const page = await vault.events.page(await toFilter(vault, query), query, 'desc');
      return { ...page, items: await inWords(page.items, labellerFor(vault, caller)) };
    },
  }),
  route({
    id: 'exportReport',
    method: 'get',
    path: '/v1/audit/report',
    summary: 'Export entries, oldest first, or a report for people',
    description: "`html` verifies the whole log first. With `documentId` it is that document's custody timeline.",
    access: 'audit:read',
    action: 'audit.export',
    isReport: true,
    query: filterQuery
      .extend({
        format: z.enum(['csv', 'jsonl', 'html']).default('csv'),
        proofs: z.stringbool().default(false).describe('With jsonl: a checkpoint, then each leaf with its proof'),
      })
      .refine(isOrdered, UNORDERED)
      .refine(({ format, proofs }) => !proofs || format === 'jsonl', { path: ['proofs'], error: 'Needs format=jsonl' }),
    produces: Object.values(TYPES),
    async handle({ vault, caller, exchange, query, res }) {
      const { format, proofs, documentId, userEmail, from, to, ...rest } = query;
      const filter = await toFilter(vault, query);
      const period = { from: from?.start.toISOString(), to: to && new Date(to.end.getTime() - 1).toISOString() };
      const userIds = userEmail === undefined ? undefined : filter.userIds;
      const entry = await vault.audit.permit(caller, {
        action: 'audit.export',
        details: { format, proofs, ofDocumentId: documentId, userIds, ...period, ...rest },
      });
      const labeller = labellerFor(vault, caller);
      const pieces = {
        csv: () => csvReport(vault.events, filter, labeller),
        jsonl: () => (proofs ? provenReport(vault, filter) : jsonLinesReport(vault.events, filter)),
        html: () => complianceReport(vault, { filter, labeller, readerId: caller.userId, signal: exchange }),
      }[format]();
      if (format === 'html') res.setHeader('Content-Security-Policy', "default-src 'none'; style-src 'unsafe-inline'");
      await sendGenerated(res, `audit-${entry.at.slice(0, 10)}.${format}`, TYPES[format], pieces);
    },
  }),
  route({
    id: 'getStatistics',
    method: 'get',
    path: '/v1/audit/statistics',
    summary: 'Count entries by outcome, action, time, user and document',
    access: 'audit:read',
    action: 'audit.read',
    logsRead: true,
    isReport: true,
    query: filterQuery.refine(isOrdered, UNORDERED),
    result: Statistics,
    handle: async ({ vault, query, exchange }) =>
      gatherStatistics(vault.events, await toFilter(vault, query), exchange),
  }),
  route({
    id: 'listAlerts',
    method: 'get',
    path: '/v1/audit/alerts',
    summary: 'List alerts, newest first',
    access: 'audit:read',
    action: 'audit.read',
    logsRead: true,
    query: filterQuery
      .pick({ documentId: true, from: true, to: true })
      .extend(pageQuery.shape)
      .refine(isOrdered, UNORDERED),
    result: pageOf(Alert),
    async handle({ vault, query }) {
      const page = await vault.events.page({ ...(await toFilter(vault, query)), action: 'alert.raise' }, query, 'desc');
      return { ...page, items: page.items.map(toAlert) };
    },
  }),
];
