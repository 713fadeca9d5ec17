// The types that release 0.1.0 exported, which programs were written against. Never edit them.

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

export interface Jwks {
  keys: Record<string, unknown>[];
}

export interface Session {
  token: string;
  expiresAt: string;
  pending: 'password_change_required' | 'totp_enrolment_required' | null;
}

export interface Document {
  id: string;
  name: string;
  contentType: string;
  metadata: Record<string, unknown>;
  size: number;
  ciphertextSha256: string;
  receipt: string;
  createdAt: string;
  ownerId: string;
  departmentIds: string[];
  watermark: boolean;
  held: boolean;
  retainUntil: string | null;
  expiresAt: string | null;
}

export interface FileToSend {
  name: string;
  content: Uint8Array | string | AsyncIterable<Uint8Array>;
  contentType?: string | undefined;
  /** For a stream whose length is known. The upload fails if the stream turns out otherwise. */
  size?: number | undefined;
}

export interface UploadOptions {
  departments?: string[] | undefined;
  metadata?: Record<string, unknown> | undefined;
  watermark?: boolean | undefined;
  retainUntil?: string | undefined;
  expiresAt?: string | undefined;
}

export interface NewLink {
  expiresInSeconds: number;
  maxDownloads?: number | undefined;
  password?: string | undefined;
}

export interface Link {
  id: string;
  documentId: string;
  creatorId: string;
  hasPassword: boolean;
  maxDownloads: number | null;
  downloads: number;
  expiresAt: string;
  createdAt: string;
}

export interface Department {
  id: string;
  name: string;
}

export interface User {
  id: string;
  email: string;
  name: string | null;
  role: string | null;
  departments: Department[];
  disabled: boolean;
  mustChangePassword: boolean;
  totpEnabled: boolean;
  quotaBytes: number | null;
  issuer: string | null;
  createdAt: string;
  intact: boolean;
}

export interface Me extends User {
  permissions: string[];
  usedBytes: number;
  pending: Session['pending'];
}

export interface NewUser {
  email: string;
  name?: string | null | undefined;
  password: string;
  role: string;
  departments?: string[] | undefined;
  mustChangePassword?: boolean;
  quotaBytes?: number | null | undefined;
}

export type UserChanges = Partial<
  Pick<NewUser, 'email' | 'name' | 'role' | 'departments' | 'quotaBytes'> & { disabled: boolean }
>;

export interface UserImport {
  dryRun: boolean;
  users: {
    row: number;
    id: string | null;
    email: string;
    name: string | null;
    role: string;
    departments: string[];
    password: string | null;
  }[];
  /** What was ignored or assumed, such as an unknown column. */
  notices: string[];
}

export interface ApiKey {
  id: string;
  userId: string;
  name: string;
  permissions: string[];
  expiresAt: string;
  createdAt: string;
}

export interface Entry {
  id: string;
  at: string;
  action: string;
  outcome: 'success' | 'denied' | 'integrity_failure' | 'error';
  userId: string | null;
  documentId: string | null;
  address: string | null;
  requestId: string | null;
  apiKeyId?: string;
  linkId?: string;
  details: Record<string, unknown>;
  index: number | null;
}

export type EntryFilter = Partial<
  Record<'documentId' | 'userId' | 'userEmail' | 'action' | 'outcome' | 'from' | 'to', string>
>;

export interface Trace {
  userId: string | null;
  email: string | null;
  name: string | null;
  linkId: string | null;
  documentId: string | null;
  at: string;
  entry: Entry;
}
