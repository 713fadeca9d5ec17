import { columnName } from '../db/rows.js';

type Field<Row> = keyof Row & string;

/** A table whose rows decide something. The order of its columns here is part of the stored format. */
export interface SealedTable<Row> {
  name: string;
  key: readonly Field<Row>[];
  deciding: readonly Field<Row>[];
  /** Deciding columns that came after the table's release. Each is sealed only when set, so older seals stay good. */
  later?: readonly Field<Row>[];
  /** Whether a caller's rights are made of these rows. */
  bearsRights?: true;
}

export type AnyRow = Record<string, unknown>;
export type AnyTable = SealedTable<AnyRow>;

/** Every sealed table, in an order that satisfies the foreign keys. The room that owns one gives it its row's type. */
export const SEALED = {
  roles: {
    name: 'roles',
    key: ['id'],
    deciding: ['name', 'permissions', 'requireTotp', 'quotaBytes'],
    bearsRights: true,
  },
  users: {
    name: 'users',
    key: ['id'],
    deciding: [
      'email',
      'roleId',
      'disabled',
      'quotaBytes',
      'passwordHash',
      'mustChangePassword',
      'totpSecret',
      'totpLastStep',
      'recoveryCodes',
      'issuer',
      'subject',
      'claimsIssuedAt',
      'createdAt',
    ],
    later: ['name', 'departmentIds', 'sessionEpoch', 'keyEpoch'],
    bearsRights: true,
  },
  // Reports go by it: a forged row would put one person's acts under another's name.
  formerNames: { name: 'former_names', key: ['id'], deciding: ['userId', 'email', 'name', 'endedAt'] },
  // People share by name: swapping two names would send documents to the wrong people.
  departments: { name: 'departments', key: ['id'], deciding: ['name', 'foldedName'] },
  memberships: { name: 'memberships', key: ['userId', 'departmentId'], deciding: ['createdAt'], bearsRights: true },
  sessions: {
    name: 'sessions',
    key: ['id'],
    deciding: ['userId', 'tokenHash', 'expiresAt'],
    later: ['epoch'],
    bearsRights: true,
  },
  apiKeys: {
    name: 'api_keys',
    key: ['id'],
    deciding: ['userId', 'tokenHash', 'expiresAt', 'name', 'permissions', 'createdAt'],
    later: ['epoch'],
    bearsRights: true,
  },
  // Folders and files. Their grants and holds are columns, so none can be put back or taken away by itself.
  items: {
    name: 'items',
    key: ['id'],
    deciding: [
      'kind',
      'parentId',
      'label',
      'nameIndex',
      'grants',
      'holds',
      'retainUntil',
      'graceUntil',
      'maxVersions',
      'privateFor',
      'currentId',
      'lastVersion',
      'createdAt',
      'modifiedAt',
      'trashedAt',
      'trashedBy',
    ],
    later: ['locks', 'lockedUntil', 'properties', 'scratchUntil', 'summary'],
  },
  documents: {
    name: 'documents',
    key: ['id'],
    deciding: [
      'ownerId',
      'size',
      'ciphertextSha256',
      'receipt',
      'createdAt',
      'description',
      'nameIndex',
      'watermark',
      'held',
      'retainUntil',
      'expiresAt',
      'erasedAt',
    ],
    later: ['sharedWith', 'fileId', 'version', 'heirId'],
  },
  earlierDescriptions: {
    name: 'earlier_descriptions',
    key: ['id'],
    deciding: ['documentId', 'description', 'replacedBy', 'replacedAt'],
  },
  shares: { name: 'shares', key: ['documentId', 'departmentId'], deciding: ['createdAt'] },
  links: {
    name: 'links',
    key: ['id'],
    deciding: [
      'documentId',
      'creatorId',
      'apiKeyId',
      'passwordHash',
      'maxDownloads',
      'downloads',
      'expiresAt',
      'createdAt',
    ],
    later: ['epoch'],
  },
  dropLinks: {
    name: 'drop_links',
    key: ['id'],
    deciding: [
      'folderId',
      'creatorId',
      'apiKeyId',
      'epoch',
      'passwordHash',
      'maxFiles',
      'maxBytes',
      'files',
      'bytes',
      'lastDeliveredAt',
      'expiresAt',
      'createdAt',
    ],
  },
} as const satisfies Record<string, AnyTable>;

export const SEALED_TABLES: readonly AnyTable[] = Object.values(SEALED);

export function sealedFields<Row>({ key, deciding, later = [] }: SealedTable<Row>): Field<Row>[] {
  return [...key, ...deciding, ...later];
}

/** The select list for a sealed row. With `as`, the row arrives nested under that name. */
export function columnsOf<Row>(table: SealedTable<Row>, as?: string): string {
  const columns = [...sealedFields(table), 'seal'].map(columnName);
  return columns.map((column) => `${table.name}.${column}${as ? ` as "${as}.${column}"` : ''}`).join(', ');
}
