import type { EntryFilter, QueryOf } from '../../../api/index.js';
import { endOfDay, startOfDay } from '../days.js';

type Action = NonNullable<QueryOf<'listEvents'>['action']>;

/** The filters that live in the address. An email does not, since browsers keep addresses. */
export const IN_ADDRESS = ['action', 'outcome', 'from', 'to', 'userId', 'documentId', 'folderId', 'fileId'] as const;

export const OUTCOMES = {
  success: { name: 'Success', tone: undefined },
  denied: { name: 'Refused', tone: 'warning' },
  integrity_failure: { name: 'Integrity failure', tone: 'danger' },
  error: { name: 'Error', tone: 'plain' },
} as const;

/** Those that people look for. Any other action is chosen from a row that has it. */
export const ACTIONS: Record<string, Partial<Record<Action, string>>> = {
  Files: {
    'document.upload': 'Upload',
    'document.download': 'Download',
    'item.move': 'Move or rename',
    'item.trash': 'Move to the trash',
    'item.restore': 'Restore',
    'document.delete': 'Erase',
    'evidence.export': 'Export evidence',
  },
  Access: {
    'item.grant': 'Grant',
    'item.revoke': 'Take back a grant',
    'document.share': 'Share',
    'document.unshare': 'Unshare',
    'link.create': 'Create link',
    'link.revoke': 'Revoke link',
    'drop_link.create': 'Create drop link',
    'drop_link.deliver': 'Deliver by drop link',
  },
  Holds: {
    'item.hold': 'Place legal hold',
    'item.release': 'Release legal hold',
    'item.retain': 'Retain',
    'document.hold': 'Place legal hold on a document',
    'document.release': 'Release legal hold on a document',
    'document.retain': 'Retain a document',
  },
  Accounts: {
    'session.create': 'Log in',
    'user.create': 'Create user',
    'user.update': 'Change user',
    'user.delete': 'Delete user',
    'user.hand_over': 'Hand over',
    'password.reset': 'Reset password',
    'role.update': 'Change role',
    'api_key.create': 'Create API key',
  },
  'The vault': {
    'alert.raise': 'Alert',
    'audit.export': 'Export the log',
    'keys.rotate': 'Rotate keys',
    'keys.revoke': 'Revoke a signing key',
    'keys.replace_secret': 'Replace the vault secret',
    'vault.backup': 'Back up',
    'vault.verify': 'Check the vault',
  },
};

/** What the vault is asked. A day that is none is passed on as it is, so that the vault says what is wrong. */
export function filterOf(query: URLSearchParams, email: string): EntryFilter {
  const filter: EntryFilter = Object.fromEntries(IN_ADDRESS.map((name) => [name, query.get(name) || undefined]));
  const { from, to } = filter;
  return {
    ...filter,
    from: isDay(from) ? startOfDay(from) : from,
    to: isDay(to) ? endOfDay(to) : to,
    userEmail: email || undefined,
  };
}

function isDay(text: string | undefined): text is string {
  return text !== undefined && /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));
}

/** The log's address with some filters changed. An empty value removes one. */
export function logAddress(
  query: URLSearchParams,
  changes: Partial<Record<(typeof IN_ADDRESS)[number], string>>,
): string {
  const pairs = Object.entries({ ...Object.fromEntries(query), ...changes }).filter(([, value]) => value);
  return `/log?${new URLSearchParams(pairs)}`;
}
