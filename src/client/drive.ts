const READING = ['documents:read', 'documents:read_all'];
const WRITING = ['documents:upload', 'documents:share', 'documents:delete', 'documents:manage_all'];

/** What an API key for a WebDAV client gets, of its owner's permissions. It can manage no people and no keys. */
export function drivePermissions<Permission extends string>(
  own: readonly Permission[],
  readOnly = false,
): Permission[] {
  const wanted = readOnly ? READING : [...READING, ...WRITING];
  return own.filter((permission) => wanted.includes(permission));
}
