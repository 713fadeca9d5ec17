import { toAlert } from '../alerts/listing.js';
import type { LogVerdict } from '../check-log.js';
import type { Entry } from '../entry.js';
import type { EventFilter, LoggedEntry } from '../events.js';
import type { Head } from '../head.js';
import { activityChart } from './chart.js';
import { type Content, type Html, html } from './html.js';
import type { Labels } from './labels.js';
import type { Statistics } from './statistics.js';
import { STYLE } from './style.js';
import { actionName, bytes, describeAlert, describeEntry, moment, number, OUTCOME_NAMES } from './wording.js';

export interface Listing {
  entries: LoggedEntry[];
  total: number;
}

export interface Report {
  filter: EventFilter;
  readerId: string;
  verdict: LogVerdict;
  kid: string;
  statistics: Statistics;
  refusals: Listing;
  alerts: Listing;
  timeline: Listing;
  labels: Labels;
}

/** One page with no script and nothing to fetch. It carries its own policy, since it is opened from a file. */
export function renderReport(report: Report): string {
  const { verdict, filter } = report;
  const title = filter.documentId ? 'Chain of custody' : 'Audit report';
  const body = verdict.intact
    ? findings(report, verdict.head)
    : html`<p class="verdict damaged"><strong>The audit log is damaged</strong>${verdict.finding}
No figures are given from a log that fails verification. Tell the vault's operator at once.</p>`;
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
${STYLE}
<p class="brand">CRYPTGUARD</p>
<h1>${title}</h1>
${scope(report)}
${body}
</html>
`.text;
}

function scope({ filter, readerId, labels, timeline, verdict }: Report): Html {
  const { documentId, userIds, action, outcome, from } = filter;
  const upload = timeline.entries.find((entry) => verdict.intact && entry.details.ciphertextSha256);
  const period = `${from ? moment(from) : 'The start of the log'} to ${moment(endOf(filter))} UTC`;
  const name = labels.documents.get(documentId ?? '');
  const facts: [string, Content][] = [
    ['Document', documentId && html`${name && html`<bdi>${name}</bdi> `}<code>${documentId}</code>`],
    ['Folder or file', filter.scope && named(labels.items, filter.scope.itemId)],
    ['Ciphertext SHA-256', documentId && upload && html`<code>${String(upload.details.ciphertextSha256)}</code>`],
    ['Period', period],
    ['User', userIds?.map((id) => html`<div>${person(labels, id, endOf(filter))}</div>`)],
    ['Action', action && actionName(action)],
    ['Outcome', outcome && OUTCOME_NAMES[outcome]],
    ['Made', html`${moment(new Date())} UTC for ${person(labels, readerId, new Date())}`],
  ];
  return html`<dl>${facts.map(([term, value]) => value && html`<dt>${term}</dt><dd>${value}</dd>`)}</dl>`;
}

function endOf({ before }: EventFilter): Date {
  return before && before <= new Date() ? new Date(before.getTime() - 1) : new Date();
}

function findings(report: Report, head: Head): Html {
  const { statistics, filter, labels, refusals, alerts, timeline } = report;
  const { entries, uploads, downloads, bytesSent, byOutcome } = statistics;
  const tiles = Object.entries({
    Entries: number(entries),
    Uploads: number(uploads),
    Downloads: number(downloads),
    Sent: bytes(bytesSent),
    Refusals: number(byOutcome.denied),
    'Integrity failures': number(byOutcome.integrity_failure),
    Alerts: number(statistics.alerts),
  });
  const document = ({ documentId, details: { itemId } }: Entry) =>
    typeof itemId === 'string' ? named(labels.items, itemId) : named(labels.documents, documentId);
  const step = (entry: Entry) => {
    const { parentId, fromId } = entry.details;
    return html`${fromId && html`into ${named(labels.items, String(parentId))} `}${describeEntry(entry)}`;
  };
  const act = (entry: Entry) => [who(labels, entry), word(actionName(entry.action)), outcomeOf(entry)];
  return html`<p class="verdict"><strong>The audit log is intact</strong>All ${number(head.size)} entries were read and
hashed again for this report, and they give the signed checkpoint below.
${head.origin.split('/').length > 2 && 'This log was restarted after damage; its audit.restart entries say why.'}</p>
<div class="tiles">${tiles.map(([label, value]) => html`<div><b>${value}</b><span>${label}</span></div>`)}</div>
<h2>Activity</h2>
${entries > 0 ? activityChart(statistics) : html`<p class="note">No entry matches.</p>`}
${rankings(report)}
${filter.documentId && listing('Timeline', timeline, ['Who', 'Action', 'Outcome', 'Details'], (entry) => [...act(entry), step(entry)])}
${filter.scope && !filter.documentId && listing('Timeline', timeline, ['Who', 'Action', 'Outcome', 'What', 'Details'], (entry) => [...act(entry), document(entry), step(entry)])}
${listing('Alerts', alerts, ['What', 'Who', 'Document'], (entry) => [describeAlert(entry), who(labels, toAlert(entry)), document(entry)])}
${listing('Refusals and integrity failures', refusals, ['Who', 'Action', 'Outcome', 'Reason', 'Document'], (entry) => [...act(entry), word(describeEntry(entry)), document(entry)])}
<h2>Checkpoint</h2>
<pre>${head.note}</pre>
<p class="note">The vault's active key is <code>${report.kid}</code>. Keep this checkpoint: with it and the public key,
<code>cryptguard audit verify</code> shows whether any later log still holds these entries, without trusting the vault.</p>`;
}

function rankings({ statistics, labels, filter }: Report): Html {
  const { topUsers, topDocuments, exactRankings } = statistics;
  const users = topUsers.map(({ id, uploads, downloads, refusals }) => [
    person(labels, id, endOf(filter)),
    ...[uploads, downloads, refusals].map(number),
  ]);
  const documents = topDocuments.map(({ id, downloads, refusals }) => [
    named(labels.documents, id),
    ...[downloads, refusals].map(number),
  ]);
  return html`<div class="pair counts">
<section><h2>Most active users</h2>${table(['User', 'Uploads', 'Downloads', 'Refusals'], users)}</section>
${!filter.documentId && html`<section><h2>Most requested documents</h2>${table(['Document', 'Downloads', 'Refusals'], documents)}</section>`}
</div>${!exactRankings && html`<p class="note">With this many users or documents, these counts are lower bounds.</p>`}`;
}

function listing(title: string, { entries, total }: Listing, headings: string[], cells: (entry: Entry) => Content[]) {
  const rows = entries.map((entry) => [
    word(String(entry.index)),
    html`<time>${moment(entry.at)}</time>`,
    ...cells(entry),
  ]);
  const cut = `${number(entries.length)} of ${number(total)} are shown. The CSV export holds them all.`;
  return html`<section><h2>${title}</h2>${table(['Entry', 'Time (UTC)', ...headings], rows)}
${total > entries.length && html`<p class="note">${cut}</p>`}</section>`;
}

function table(headings: string[], rows: Content[][]): Html {
  if (rows.length === 0) return html`<p class="note">None.</p>`;
  return html`<table><thead><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>\n`)}</tbody></table>`;
}

function who(labels: Labels, actor: Pick<Entry, 'userId' | 'address' | 'at'> & { linkId?: string | null }): Html {
  const { userId, address, linkId, at } = actor;
  const nobody = linkId ? html`Link <code>${linkId}</code>` : address ? 'Not signed in' : 'The vault';
  return html`${userId ? person(labels, userId, at) : nobody}${address && html` <span class="note word">${address}</span>`}`;
}

/** As they were at that time. Their email may since have gone to someone else, so a removal is pointed out. */
function person(labels: Labels, id: string, at: Date | string): Html {
  const found = labels.person(id, at);
  if (!found) return html`<code>${id}</code>`;
  const name = found.name && html`<bdi>${found.name}</bdi> `;
  const removed = found.removed && html` <span class="note word">(since removed)</span>`;
  return html`${name}<bdi>${found.email}</bdi>${removed}`;
}

/** `bdi` keeps a name's right-to-left marks from reordering the text around it. */
function named(names: ReadonlyMap<string, string>, id: string | null): Content {
  return id && (names.has(id) ? html`<bdi>${names.get(id)}</bdi>` : html`<code>${id}</code>`);
}

const outcomeOf = ({ outcome }: Entry) => html`<span class="key ${outcome}">${OUTCOME_NAMES[outcome]}</span>`;
const word = (text: string) => html`<span class="word">${text}</span>`;
