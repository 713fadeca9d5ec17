import type { Permission } from '../../access/permissions.js';
import type { RoleRow, UserRow } from '../../access/tables.js';
import type { Entry } from '../../audit/entry.js';
import type { DocumentRow } from '../../documents/tables.js';
import { blankRow, type ItemRow, type Kind } from '../../tree/rows/tables.js';

// What a row should hold by its entries. The log has no secret and no name, so those columns are not among them.

const timeIn = (value: unknown) => (typeof value === 'string' ? new Date(value) : null);

export type Controls = Pick<
  DocumentRow,
  'held' | 'retainUntil' | 'expiresAt' | 'watermark' | 'fileId' | 'version' | 'heirId'
> & { sharedWith: string[] };

export function documentByLog(history: Entry[]): Controls {
  const found: Controls = {
    held: false,
    retainUntil: null,
    expiresAt: null,
    watermark: false,
    sharedWith: [],
    fileId: null,
    version: null,
    heirId: null,
  };
  for (const { action, details } of history) {
    const isUpload = action === 'document.upload';
    if (isUpload) found.sharedWith = details.departmentIds as string[];
    if (isUpload || action === 'document.set_watermark') found.watermark = details.watermark === true;
    if (isUpload || action === 'document.retain') found.retainUntil = timeIn(details.retainUntil);
    if (isUpload || action === 'document.set_expiry') found.expiresAt = timeIn(details.expiresAt);
    if (action === 'document.hold' || action === 'document.release') found.held = action === 'document.hold';
    if (details.fileId && (isUpload || action === 'document.file')) {
      Object.assign(found, { fileId: details.fileId, version: details.version });
    }
    if (action === 'document.hand_over') found.heirId = String(details.toUserId);
    if (details.postponedFrom) found.expiresAt = timeIn(details.erasesAt);
    if (action === 'document.share' || action === 'document.unshare') {
      found.sharedWith = found.sharedWith.filter((id) => id !== details.departmentId);
      if (action === 'document.share') found.sharedWith.push(details.departmentId as string);
    }
  }
  return found;
}

export function userByLog(history: Entry[]): Partial<UserRow> {
  const found: Partial<UserRow> = { disabled: false };
  for (const { action, details } of history) {
    const { roleId, departmentIds, disabled, quotaBytes } = details as Partial<UserRow>;
    if (roleId !== undefined) found.roleId = roleId;
    if (departmentIds !== undefined) found.departmentIds = departmentIds;
    if (quotaBytes !== undefined) found.quotaBytes = quotaBytes;
    if (disabled !== undefined) found.disabled = disabled;
    // Only `admin reset` gives a role with a password, and it enables the account too.
    if (action === 'password.reset' && roleId) found.disabled = false;
  }
  return found;
}

export function roleByLog(history: Entry[]): Partial<RoleRow> {
  const found: Partial<RoleRow> = {};
  for (const { details } of history) {
    const { permissions, requireTotp, quotaBytes } = details as Partial<RoleRow>;
    if (permissions !== undefined) found.permissions = permissions as Permission[];
    if (requireTotp !== undefined) found.requireTotp = requireTotp;
    if (quotaBytes !== undefined) found.quotaBytes = quotaBytes;
  }
  return found;
}

const ITEM_VALUES = [
  'parentId',
  'grants',
  'holds',
  'maxVersions',
  'privateFor',
  'currentId',
  'lastVersion',
  'trashedBy',
];
const ITEM_TIMES = ['retainUntil', 'graceUntil', 'modifiedAt', 'trashedAt', 'scratchUntil'];

/** Undefined unless the log has its creation. Each entry about an item gives the columns that it changed. */
export function itemByLog(id: string, history: Entry[]): ItemRow | undefined {
  // Entries of two nodes can join the tree in either order.
  const own = history.filter(({ details }) => details.itemId === id).sort((a, b) => (a.id < b.id ? -1 : 1));
  const created = own.find(({ action }) => action === 'folder.create' || action === 'file.create');
  if (!created) return undefined;

  const found = blankRow(id, created.details.kind as Kind, String(created.details.parentId), new Date(created.at));
  for (const [column, value] of own.flatMap(({ details }) => Object.entries(details))) {
    if (ITEM_VALUES.includes(column)) Object.assign(found, { [column]: value });
    if (ITEM_TIMES.includes(column)) Object.assign(found, { [column]: timeIn(value) });
  }
  return found;
}
