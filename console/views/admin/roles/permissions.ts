import type { ResultOf } from '../../../api/index.js';

type Permission = ResultOf<'createRole'>['permissions'][number];

export const PERMISSIONS: Record<Permission, { label: string; hint: string }> = {
  'documents:upload': { label: 'Upload', hint: 'Add files, and get a receipt for each.' },
  'documents:read': { label: 'Read', hint: 'Open their own files, and what they are given.' },
  'documents:share': { label: 'Share', hint: 'Give others access to what they manage.' },
  'documents:delete': { label: 'Delete', hint: 'Move to the trash, erase, and set an expiry.' },
  'links:create': { label: 'Make links', hint: 'With Read: exchange files with outsiders.' },
  'documents:hold': { label: 'Place holds', hint: 'With Read: hold, release and retain.' },
  'documents:read_all': { label: 'Read everything', hint: 'With Read: open every file, without a grant.' },
  'documents:manage_all': { label: 'Manage all they can read', hint: "Share and erase other people's files." },
  'evidence:export': { label: 'Export evidence', hint: "With Read: it discloses a document's data key." },
  'watermarks:trace': { label: 'Trace watermarks', hint: 'With Read: find who downloaded a leaked file.' },
  'audit:read': { label: 'Read the log', hint: 'See entries, reports, alerts and the status.' },
  'keys:manage': { label: 'Manage keys', hint: 'See the keys, and rotate them.' },
  'users:manage': { label: 'Manage people', hint: 'Full control: they can give themselves any role.' },
};

export function describePermissions(permissions: string[]): string {
  const known = Object.entries(PERMISSIONS).filter(([name]) => permissions.includes(name));
  if (known.length === Object.keys(PERMISSIONS).length) return 'Everything';
  return known.map(([, { label }]) => label).join(', ') || 'Nothing';
}
