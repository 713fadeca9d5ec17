import { endianness } from 'node:os';
import type { AlertState } from '../audit/alerts/raise.js';
import type { AuditContext } from '../audit/context.js';
import type { Entry } from '../audit/entry.js';
import { Follower, type Position, type Reader } from '../audit/follower.js';
import { type Milestones, noteMilestone } from '../audit/milestones.js';
import { DAY_MS } from '../text/time.js';
import { NameSet } from './name-set.js';
import type { Retired } from './retired.js';

/** The first line of a snapshot. The two sets of retired rows follow it. */
interface Header {
  version: 1;
  byteOrder: string;
  position: Position;
  milestones: Milestones;
  alerts: AlertState;
  undelivered: Entry[];
  signedBytes: number;
}

/** What one node has learned from the signed log. A snapshot of it in the blob store spares the next start the reading. */
export class Knowledge implements Reader {
  readonly follower: Follower;
  /** Entries read since the snapshot was last loaded or saved. */
  unsaved = 0;

  constructor(
    private readonly vault: AuditContext,
    private readonly retired: Retired,
  ) {
    this.follower = new Follower(vault.db, this);
    // With no snapshot the whole log is read, and today's thresholds must not raise alerts about last year.
    vault.alerts.notBefore = Date.now() - DAY_MS;
  }

  take(entry: Entry, index: number): void {
    const { unsigned, alerts, outbox, milestones } = this.vault;
    this.unsaved += 1;
    unsigned.placed(entry.id, index);
    noteMilestone(milestones, entry);
    outbox.take(entry, true);
    // Format 1 raised its own alerts.
    if (!milestones.awaitsUpgrade) alerts.take(entry);

    const [again] = this.retired.take(entry);
    if (again) {
      const finding = `The row ${again} was replaced twice, so a change was built on an old row. Review both changes.`;
      alerts.derive({ rule: 'integrity_failure', entry, finding });
    }
  }

  startOver(origin: string): void {
    this.retired.startOver();
    this.vault.unsigned.startOver();
    // The origin ends in the id of its restart, which begins with the time.
    const restartId = origin.slice(origin.lastIndexOf('/') + 1);
    this.vault.alerts.notBefore = Number.parseInt(restartId.replace('-', '').slice(0, 12), 16);
  }

  /** Takes the stored snapshot if it knows more than this node. Resolves with whether this node knows more. */
  async load(): Promise<boolean> {
    const { notes, milestones, alerts, outbox } = this.vault;
    const bytes = await notes.readBytes('snapshot');
    const lineEnd = bytes?.indexOf('\n') ?? 0;
    const header: Header | undefined = bytes && JSON.parse(bytes.toString('utf8', 0, lineEnd));
    const own = this.follower.position;
    if (!bytes || header?.version !== 1 || header.byteOrder !== endianness()) return own !== undefined;
    if (own && !isAhead(header.position, own)) return isAhead(own, header.position);

    const sets = bytes.subarray(lineEnd + 1);
    this.retired.signed = NameSet.fromBytes(sets.subarray(0, header.signedBytes));
    this.retired.inherited = NameSet.fromBytes(sets.subarray(header.signedBytes));
    this.follower.jumpTo(header.position);
    Object.assign(milestones, { erasurePausedAt: undefined }, header.milestones);
    alerts.state = header.alerts;
    for (const alert of header.undelivered) outbox.add(alert, 'unless another node does');
    this.unsaved = 0;
    return false;
  }

  /** It only moves forward: once a log has been cut, the snapshot may be all that remembers what was retired. */
  async save(): Promise<void> {
    const { notes, milestones, alerts, outbox } = this.vault;
    const knowsMore = await this.load();
    const { position } = this.follower;
    this.unsaved = 0;
    if (!knowsMore || !position) return;

    const [signed, inherited] = [this.retired.signed.bytes, this.retired.inherited.bytes];
    const header: Header = {
      version: 1,
      byteOrder: endianness(),
      position,
      milestones,
      alerts: alerts.state,
      undelivered: outbox.waitingAlerts,
      signedBytes: signed.length,
    };
    await notes.writeBytes('snapshot', Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), signed, inherited]));
  }
}

/** The origin of a restarted log sorts after that of the log before it. */
function isAhead(a: Position, b: Position): boolean {
  return a.origin === b.origin ? a.size > b.size : a.origin > b.origin;
}
