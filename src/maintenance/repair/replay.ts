import type { Permission } from '../../access/permissions.js';
import type { RoleRow, UserRow } from '../../access/tables.js';
import type { Entry } from '../../audit/entry.js';
import type { DocumentRow } from '../../documents/tables.js';

// What a row should hold by its entries. The log has no secret and no name, so those columns are not among them.

const timeIn = (value: unknown) => (typeof value === 'string' ? new Date(value) : null);

export type Controls = Pick<DocumentRow, 'held' | 'retainUntil' | 'expiresAt' | 'watermark'> & { sharedWith: string[] };

export function documentByLog(history: Entry[]): Controls {
  const found: Controls = { held: false, retainUntil: null, expiresAt: null, watermark: false, sharedWith: [] };
  for (const { action, details } of history) {
    const isUpload = action === 'document.upload';
    if (isUpload) found.sharedWith = details.departmentIds as string[];
    if (isUpload || action === 'document.set_watermark') found.watermark = details.watermark === true;
    if (isUpload || action === 'document.retain') found.retainUntil = timeIn(details.retainUntil);
    if (isUpload || action === 'document.set_expiry') found.expiresAt = timeIn(details.expiresAt);
    if (action === 'document.hold' || action === 'document.release') found.held = action === 'document.hold';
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
