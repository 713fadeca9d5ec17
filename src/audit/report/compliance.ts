import type { Cancellation } from '../../errors.js';
import { checkLog } from '../check-log.js';
import type { Entry } from '../entry.js';
import { type EventFilter, type LoggedEntry, matches } from '../events.js';
import type { SequencedContext } from '../sequencer.js';
import type { Labeller } from './labels.js';
import { type Listing, renderReport } from './page.js';
import { Counter } from './statistics.js';

export interface ReportRequest {
  filter: EventFilter;
  labeller: Labeller;
  readerId: string;
  signal: Cancellation;
}

/** The figures come from the very pass that verifies the tree, so they can leave out nothing that was signed. */
export async function* complianceReport(vault: SequencedContext, request: ReportRequest): AsyncGenerator<string> {
  const { filter, labeller, readerId, signal } = request;
  const counter = new Counter();
  const [refusals, alerts, timeline] = [new Sample(0, 50), new Sample(0, 50), new Sample(1000, 1000)];
  const verdict = await checkLog(vault, {
    signal,
    visit(leaves) {
      for (const { index, entry: text } of leaves) {
        const entry: Entry = JSON.parse(text);
        if (!matches(entry, filter)) continue;
        counter.add(entry);
        if (filter.documentId || filter.scope) timeline.add({ ...entry, index });
        if (entry.action === 'alert.raise') alerts.add({ ...entry, index });
        if (entry.outcome === 'denied' || entry.outcome === 'integrity_failure') refusals.add({ ...entry, index });
      }
    },
  });

  const statistics = counter.result();
  const shown = [refusals, alerts, timeline].flatMap((sample) => sample.entries);
  const labels = await labeller({
    userIds: [
      ...[readerId, ...(filter.userIds ?? []), ...statistics.topUsers.map(({ id }) => id)],
      ...shown.map((entry) => entry.userId ?? ((entry.details.subjectUserId ?? null) as string | null)),
    ],
    documentIds: [
      ...[filter.documentId ?? null, ...statistics.topDocuments.map(({ id }) => id)],
      ...shown.map((entry) => entry.documentId),
    ],
    itemIds: [filter.scope?.itemId, ...shown.flatMap(({ details }) => [details.itemId, details.parentId])],
  });
  const kid = vault.signing.active.kid;
  yield renderReport({ filter, readerId, verdict, kid, statistics, refusals, alerts, timeline, labels });
}

/** The first few and the last few of any number of entries. */
class Sample implements Listing {
  readonly entries: LoggedEntry[] = [];
  total = 0;

  constructor(
    private readonly first: number,
    private readonly last: number,
  ) {}

  add(entry: LoggedEntry): void {
    this.total += 1;
    if (this.entries.push(entry) > this.first + this.last) this.entries.splice(this.first, 1);
  }
}
