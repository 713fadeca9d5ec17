import type { RoleRow, UserRow } from '../../access/tables.js';
import type { Details, Entry } from '../../audit/entry.js';
import type { DocumentRow } from '../../documents/tables.js';
import { nameOf } from '../../seals/row-seal.js';
import type { AnyRow, AnyTable } from '../../seals/tables.js';
import type { ItemRow } from '../../tree/rows/tables.js';
import { documentByLog, itemByLog, roleByLog, userByLog } from '../repair/replay.js';

/** All that the comparison needs of an entry's details. The rest would only take up memory. */
const KEPT_DETAILS = new Set(
  Object.values({
    roles: ['roleId', 'permissions', 'requireTotp'],
    users: ['disabled', 'departmentIds'],
    documents: ['departmentId', 'fileId', 'toUserId', 'retainUntil', 'expiresAt', 'watermark'],
    items: ['itemId', 'parentId', 'grants', 'holds', 'privateFor', 'currentId'],
    erasureOfItems: ['maxVersions', 'trashedAt', 'scratchUntil'],
  }).flat(),
);

/**
 * Who may do what, by the signed log. A thief of the vault secret can seal an altered row under a genuine fingerprint,
 * so a seal alone no longer shows that the vault wrote a row. To alter the log, they would need the signing key too.
 */
export class LoggedAccess {
  private readonly histories = new Map<unknown, Entry[]>();
  /** Rows that an operator has reviewed and accepted as they stood. */
  private readonly accepted = new Set<string>();

  take({ id, at, action, documentId, details, seals }: Entry): void {
    if (!seals) return;
    if (action === 'vault.accept_access') this.accepted.add(`${details.table}#${details.row}`);
    const subjects: Record<string, unknown> = {
      document: documentId,
      user: details.targetUserId,
      password: details.targetUserId,
      role: details.roleId,
    };
    const kept = Object.fromEntries(Object.entries(details).filter(([name]) => KEPT_DETAILS.has(name))) as Details;
    const entry = { id, at, action, details: kept, seals } as Entry;
    const [kindOfSubject = ''] = action.split('.');
    for (const subject of [subjects[kindOfSubject], details.itemId].filter(Boolean)) {
      const history = this.histories.get(subject);
      if (history) history.push(entry);
      else this.histories.set(subject, [entry]);
    }
  }

  /** Whether the row gives no more, and protects no less, than the log says. */
  bearsOut(table: AnyTable, row: AnyRow): boolean {
    if (this.accepted.has(nameOf(table, row))) return true;
    switch (table.name) {
      case 'roles':
        return roleAgrees(row as unknown as RoleRow, this.historyOf(row.id));
      case 'users':
        return userAgrees(row as unknown as UserRow, this.historyOf(row.id));
      case 'memberships':
        return isWithin([row.departmentId], userByLog(this.historyOf(row.userId)).departmentIds);
      case 'items':
        return itemAgrees(row as unknown as ItemRow, this.historyOf(row.id));
      case 'documents':
        return documentAgrees(row as unknown as DocumentRow, this.historyOf(row.id));
      case 'shares':
        return isWithin([row.departmentId], documentByLog(this.historyOf(row.documentId)).sharedWith);
      default:
        return true;
    }
  }

  private historyOf(id: unknown): Entry[] {
    return this.histories.get(id) ?? [];
  }
}

function roleAgrees(role: RoleRow, history: Entry[]): boolean {
  const byLog = roleByLog(history);
  return isWithin(role.permissions, byLog.permissions) && (role.requireTotp || !byLog.requireTotp);
}

function userAgrees(user: UserRow, history: Entry[]): boolean {
  const byLog = userByLog(history);
  if (!has(history, 'user.create') || has(history, 'user.delete')) return false;
  if (user.roleId !== byLog.roleId || (byLog.disabled && !user.disabled)) return false;
  return isWithin(user.departmentIds, byLog.departmentIds);
}

function itemAgrees(item: ItemRow, history: Entry[]): boolean {
  const byLog = itemByLog(item.id, history);
  if (!byLog) return false;
  return (
    item.parentId === byLog.parentId &&
    item.currentId === byLog.currentId &&
    isWithin(item.grants, byLog.grants) &&
    // A member's uploads to `~` go to the folder that has this. A repair may have cleared it.
    (item.privateFor === null || item.privateFor === byLog.privateFor) &&
    isWithin(byLog.holds, item.holds) &&
    lastsAsLong(item.retainUntil, byLog.retainUntil) &&
    // Each of these makes the vault erase something by itself.
    item.maxVersions === byLog.maxVersions &&
    isSameTime(item.trashedAt, byLog.trashedAt) &&
    isSameTime(item.scratchUntil, byLog.scratchUntil)
  );
}

function documentAgrees(document: DocumentRow, history: Entry[]): boolean {
  if (document.erasedAt) return has(history, 'document.delete');
  const byLog = documentByLog(history);
  if (!has(history, 'document.upload') || has(history, 'document.delete')) return false;
  return (
    document.fileId === byLog.fileId &&
    document.heirId === byLog.heirId &&
    isWithin(document.sharedWith, byLog.sharedWith) &&
    (document.watermark || !byLog.watermark) &&
    (document.held || !byLog.held) &&
    lastsAsLong(document.retainUntil, byLog.retainUntil) &&
    expiresNoSooner(document.expiresAt, byLog.expiresAt)
  );
}

function has(history: Entry[], wanted: Entry['action']): boolean {
  return history.some(({ action }) => action === wanted);
}

function isWithin(some: readonly unknown[] | null | undefined, all: readonly unknown[] | null | undefined): boolean {
  return (some ?? []).every((value) => all?.includes(value));
}

function lastsAsLong(until: Date | null, byLog: Date | null): boolean {
  return byLog === null || (until !== null && until >= byLog);
}

/** `byLog` is the expiry that was set. The end of a hold, or a repair, may have postponed it. */
function expiresNoSooner(expiresAt: Date | null, byLog: Date | null): boolean {
  return expiresAt === null || (byLog !== null && expiresAt >= byLog);
}

function isSameTime(time: Date | null, byLog: Date | null): boolean {
  return time?.getTime() === byLog?.getTime();
}
