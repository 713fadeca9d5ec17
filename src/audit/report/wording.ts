import { toAlert } from '../alerts/listing.js';
import type { Action, Entry, Outcome } from '../entry.js';

// Numbers, times and entries in the words of a reader who is no engineer.

export const OUTCOME_NAMES: Record<Outcome, string> = {
  success: 'Success',
  denied: 'Refused',
  integrity_failure: 'Integrity failure',
  error: 'Error',
};

const ACTION_NAMES: Partial<Record<Action, string>> = {
  'session.create': 'Log in',
  'session.delete': 'Log out',
  'password.change': 'Change own password',
  'totp.enrol': 'Add a second factor',
  'totp.disable': 'Remove a second factor',
  'api_key.create': 'Create API key',
  'api_key.view': 'View API keys',
  'api_key.revoke': 'Revoke API key',
  'api_key.expire': 'Expire API key',
  'user.update': 'Change user',
  'user.import': 'Import users',
  'role.update': 'Change role',
  'department.update': 'Rename department',
  'document.set_expiry': 'Set expiry',
  'document.set_watermark': 'Set watermarking',
  'drop_link.deliver': 'Deliver by drop link',
  'audit.read': 'Read the log',
  'audit.export': 'Export the log',
  'vault.verify': 'Check the vault',
  'keys.revoke': 'Revoke a signing key',
  'keys.replace_secret': 'Replace the vault secret',
  'vault.backup': 'Back up',
  'document.upload': 'Upload',
  'document.list': 'List documents',
  'document.view': 'View details',
  'document.update': 'Change details',
  'document.download': 'Download',
  'document.transfer': 'End of transfer',
  'document.share': 'Share',
  'document.unshare': 'Unshare',
  'document.hold': 'Place legal hold',
  'document.release': 'Release legal hold',
  'document.retain': 'Retain',
  'document.delete': 'Erase',
  'document.file': 'File in a folder',
  'document.hand_over': 'Hand over',
  'folder.export': 'Download as ZIP',
  'folder.limit_versions': 'Limit versions',
  'file.set_version': 'Set current version',
  'file.follow_version': 'Update file from its version',
  'item.view': 'View details',
  'item.search': 'Search',
  'item.move': 'Move or rename',
  'item.copy': 'Copy',
  'item.grant': 'Grant',
  'item.revoke': 'Take back a grant',
  'item.hold': 'Place legal hold',
  'item.release': 'Release legal hold',
  'item.retain': 'Retain',
  'item.trash': 'Move to the trash',
  'item.restore': 'Restore',
  'item.erase': 'Erase file or folder',
  'erasure.certify': 'Get a certificate of erasure',
  'erasure.undo': 'Erased document brought back by a restore',
  'item.hand_over': 'Hand over',
  'item.lock': 'Lock',
  'item.renew_lock': 'Renew a lock',
  'item.unlock': 'Unlock',
  'item.break_lock': 'Break a lock',
  'item.set_properties': 'Change properties',
  'item.merge': 'Save as a version of another file',
  'drive.look': 'Look in the drive',
  'user.hand_over': 'Hand over',
  'alert.raise': 'Alert',
  'seal.failure': 'Row changed outside the vault',
  'segment_list.reject': 'Segment list changed outside the vault',
};

export function actionName(action: Action): string {
  const [thing = '', verb = ''] = action.replaceAll('_', ' ').split('.');
  return ACTION_NAMES[action] ?? `${verb.charAt(0).toUpperCase()}${verb.slice(1)} ${thing}`;
}

export const number = (value: number) => value.toLocaleString('en-US');

export function bytes(count: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, count)) / 10));
  return power === 0 ? `${count} bytes` : `${(count / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

export function duration(seconds: number): string {
  const units = [
    ['day', 86_400],
    ['hour', 3600],
    ['minute', 60],
    ['second', 1],
  ] as const;
  const [unit, length] = units.find(([, length]) => seconds % length === 0) ?? units[3];
  return `${seconds / length} ${unit}${seconds === length ? '' : 's'}`;
}

/** UTC, to the second. */
export function moment(time: Date | string): string {
  return new Date(time).toISOString().replace('T', ' ').slice(0, -5);
}

export function describeAlert(entry: Entry): string {
  const { rule, total, windowSeconds, finding } = toAlert(entry);
  const within = `within ${duration(windowSeconds ?? 0)}`;
  return {
    repeated_failures: `${total} refusals ${within}`,
    download_count: `${total} downloads ${within}`,
    download_bytes: `${bytes(total ?? 0)} downloaded ${within}`,
    integrity_failure: `Stored data failed its integrity check${finding ? `. ${finding}` : ''}`,
    audit_log_stalled: finding ?? '',
    check_failed: finding ?? '',
    witness_conflict: finding ?? '',
    witness_unavailable: finding ?? '',
    timestamps_unavailable: finding ?? '',
    key_service_unavailable: 'The key service failed',
    storage_unavailable: 'The blob store failed',
    audit_log_damaged: `The audit log was found damaged. ${finding}`,
  }[rule];
}
