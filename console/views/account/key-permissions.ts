/** What each permission lets a key do. */
const ABILITIES: Record<string, string> = {
  'documents:upload': 'Upload',
  'documents:read': 'Read',
  'documents:read_all': "Read everyone's files",
  'documents:share': 'Share and rename',
  'documents:delete': 'Delete',
  'documents:manage_all': "Manage everyone's files",
  'documents:hold': 'Place holds',
  'links:create': 'Make links',
  'evidence:export': 'Export evidence',
  'watermarks:trace': 'Trace watermarks',
  'audit:read': 'Read the log',
  'users:manage': 'Manage people',
  'keys:manage': 'Manage master keys',
};

export function abilityOf(permission: string): string {
  return ABILITIES[permission] ?? permission;
}
