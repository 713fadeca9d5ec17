import type { SealedTable } from '../seals/seals.js';
import type { Permission } from './permissions.js';

export interface RoleRow {
  id: string;
  name: string;
  permissions: Permission[];
  requireTotp: boolean;
  quotaBytes: number | null;
}

export const ROLES: SealedTable<RoleRow> = {
  name: 'roles',
  bearsRights: true,
  key: ['id'],
  deciding: ['name', 'permissions', 'requireTotp', 'quotaBytes'],
};

export interface UserRow {
  id: string;
  email: string;
  /** What people call them. */
  name: string | null;
  roleId: string | null;
  disabled: boolean;
  /** Overrides the role's quota. */
  quotaBytes: number | null;
  passwordHash: string | null;
  mustChangePassword: boolean;
  /** Encrypted. */
  totpSecret: Buffer | null;
  /** The time step of the last code accepted. Null until enrolment is confirmed. */
  totpLastStep: number | null;
  /** Keyed hashes of the unused codes. */
  recoveryCodes: string[];
  issuer: string | null;
  subject: string | null;
  /** When the token that last set the role and departments was issued. */
  claimsIssuedAt: Date | null;
  createdAt: Date;
}

export const USERS: SealedTable<UserRow> = {
  name: 'users',
  bearsRights: true,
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
  later: ['name'],
};

export interface FormerNameRow extends Pick<UserRow, 'id' | 'email' | 'name'> {
  userId: string;
  endedAt: Date;
}

/** Sealed because reports go by it: a forged row would put one person's acts under another's name. */
export const FORMER_NAMES: SealedTable<FormerNameRow> = {
  name: 'former_names',
  key: ['id'],
  deciding: ['userId', 'email', 'name', 'endedAt'],
};

export interface DepartmentRow {
  id: string;
  name: string;
  foldedName: string;
}

/** Sealed because people share by name: swapping two names would send documents to the wrong people. */
export const DEPARTMENTS: SealedTable<DepartmentRow> = {
  name: 'departments',
  key: ['id'],
  deciding: ['name', 'foldedName'],
};

export interface MembershipRow {
  userId: string;
  departmentId: string;
  createdAt: Date;
}

export const MEMBERSHIPS: SealedTable<MembershipRow> = {
  name: 'memberships',
  bearsRights: true,
  key: ['userId', 'departmentId'],
  deciding: ['createdAt'],
};

export interface SessionRow {
  id: string;
  userId: string;
  tokenHash: Buffer;
  expiresAt: Date;
}

export const SESSIONS: SealedTable<SessionRow> = {
  name: 'sessions',
  bearsRights: true,
  key: ['id'],
  deciding: ['userId', 'tokenHash', 'expiresAt'],
};

export interface ApiKeyRow extends SessionRow {
  name: string;
  permissions: Permission[];
  createdAt: Date;
}

export const API_KEYS: SealedTable<ApiKeyRow> = {
  name: 'api_keys',
  bearsRights: true,
  key: ['id'],
  deciding: ['userId', 'tokenHash', 'expiresAt', 'name', 'permissions', 'createdAt'],
};
