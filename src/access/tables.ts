import { SEALED, type SealedTable } from '../seals/tables.js';
import type { Permission } from './permissions.js';

export interface RoleRow {
  id: string;
  name: string;
  permissions: Permission[];
  requireTotp: boolean;
  quotaBytes: number | null;
}

export const ROLES: SealedTable<RoleRow> = SEALED.roles;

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
  /** Once set, only the memberships of these departments count. */
  departmentIds?: string[] | null;
  /** Only sessions of this epoch count. It moves on whenever they are all ended. */
  sessionEpoch?: number | null;
  /** The same for API keys and links. */
  keyEpoch?: number | null;
}

export const USERS: SealedTable<UserRow> = SEALED.users;

export interface FormerNameRow extends Pick<UserRow, 'id' | 'email' | 'name'> {
  userId: string;
  endedAt: Date;
}

export const FORMER_NAMES: SealedTable<FormerNameRow> = SEALED.formerNames;

export interface DepartmentRow {
  id: string;
  name: string;
  foldedName: string;
}

export const DEPARTMENTS: SealedTable<DepartmentRow> = SEALED.departments;

export interface MembershipRow {
  userId: string;
  departmentId: string;
  createdAt: Date;
}

export const MEMBERSHIPS: SealedTable<MembershipRow> = SEALED.memberships;

export interface SessionRow {
  id: string;
  userId: string;
  tokenHash: Buffer;
  expiresAt: Date;
  /** Its user's epoch when it was made. */
  epoch: number | null;
}

export const SESSIONS: SealedTable<SessionRow> = SEALED.sessions;

export interface ApiKeyRow extends SessionRow {
  name: string;
  permissions: Permission[];
  createdAt: Date;
}

export const API_KEYS: SealedTable<ApiKeyRow> = SEALED.apiKeys;
