// Generated from the OpenAPI document by `npm run client:types`. Do not edit.

export interface Operations {
  beginTotp: {
    body: {
      password: string;
    };
    result: {
      /**
       * Base32
       */
      secret: string;
      /**
       * For a QR code
       */
      uri: string;
    };
  };
  cancelRotation: {
    result: {
      /**
       * Null if none was under way
       */
      rotation: Rotation | null;
    };
  };
  changePassword: {
    body: {
      currentPassword: string;
      newPassword: string;
    };
  };
  clearExpiry: {};
  confirmTotp: {
    body: {
      /**
       * A one-time code or a recovery code
       */
      code: string;
    };
    result: {
      recoveryCodes: string[];
    };
  };
  createApiKey: {
    body: {
      name: string;
      /**
       * @minItems 1
       * @maxItems 100
       */
      permissions: (
        | 'documents:upload'
        | 'documents:read'
        | 'documents:read_all'
        | 'documents:share'
        | 'documents:delete'
        | 'documents:manage_all'
        | 'documents:hold'
        | 'links:create'
        | 'evidence:export'
        | 'watermarks:trace'
        | 'audit:read'
        | 'users:manage'
        | 'keys:manage'
      )[];
      expiresInSeconds?: number;
    };
    result: {
      id: string;
      userId: string;
      name: string;
      permissions: (
        | 'documents:upload'
        | 'documents:read'
        | 'documents:read_all'
        | 'documents:share'
        | 'documents:delete'
        | 'documents:manage_all'
        | 'documents:hold'
        | 'links:create'
        | 'evidence:export'
        | 'watermarks:trace'
        | 'audit:read'
        | 'users:manage'
        | 'keys:manage'
      )[];
      expiresAt: string;
      createdAt: string;
      token: string;
    };
  };
  createDepartment: {
    body: {
      name: string;
    };
    result: Department;
  };
  createLink: {
    body: {
      expiresInSeconds: number;
      maxDownloads?: number;
      password?: string;
    };
    result: {
      id: string;
      documentId: string;
      creatorId: string;
      hasPassword: boolean;
      maxDownloads: number | null;
      downloads: number;
      expiresAt: string;
      createdAt: string;
      url: string;
    };
  };
  createRole: {
    body: {
      name: string;
      /**
       * @maxItems 100
       */
      permissions: (
        | 'documents:upload'
        | 'documents:read'
        | 'documents:read_all'
        | 'documents:share'
        | 'documents:delete'
        | 'documents:manage_all'
        | 'documents:hold'
        | 'links:create'
        | 'evidence:export'
        | 'watermarks:trace'
        | 'audit:read'
        | 'users:manage'
        | 'keys:manage'
      )[];
      requireTotp?: boolean;
      quotaBytes?: number | null;
    };
    result: Role;
  };
  createUser: {
    body: {
      email: string;
      name?: string | null;
      password: string;
      /**
       * An id or a name
       */
      role: string;
      /**
       * @maxItems 200
       *
       * Items: An id or a name
       */
      departments?: string[];
      mustChangePassword?: boolean;
      quotaBytes?: number | null;
    };
    result: User;
  };
  deleteDepartment: {};
  deleteDocument: {};
  deleteRole: {};
  deleteUser: {};
  disableTotp: {
    body: {
      password: string;
      /**
       * A one-time code or a recovery code
       */
      code: string;
    };
  };
  downloadByLink: {};
  downloadDocument: {};
  exportEvidence: {
    result: {
      format: 'cryptguard-evidence/1';
      documentId: string;
      receipt: string;
      /**
       * The document's data key
       */
      key: string;
      salt: string;
      checkpoint: string;
      entries: {
        index: number;
        leaf: string;
        /**
         * @maxItems 64
         */
        proof: string[];
      }[];
    };
  };
  exportLog: {
    query: {
      /**
       * A tree size. Defaults to that of the newest checkpoint.
       */
      size?: number;
    };
  };
  exportReport: {
    query: {
      documentId?: string;
      userId?: string;
      /**
       * Everyone who has this email, or once had it
       */
      userEmail?: string;
      action?:
        | 'session.create'
        | 'session.delete'
        | 'session.expire'
        | 'account.view'
        | 'password.change'
        | 'password.reset'
        | 'totp.enrol'
        | 'totp.disable'
        | 'api_key.create'
        | 'api_key.view'
        | 'api_key.revoke'
        | 'api_key.expire'
        | 'user.create'
        | 'user.view'
        | 'user.update'
        | 'user.delete'
        | 'user.import'
        | 'role.create'
        | 'role.view'
        | 'role.update'
        | 'role.delete'
        | 'department.create'
        | 'department.view'
        | 'department.update'
        | 'department.delete'
        | 'document.upload'
        | 'document.list'
        | 'document.view'
        | 'document.update'
        | 'document.download'
        | 'document.transfer'
        | 'document.share'
        | 'document.unshare'
        | 'document.hold'
        | 'document.release'
        | 'document.retain'
        | 'document.set_expiry'
        | 'document.set_watermark'
        | 'document.delete'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'erasure.resume'
        | 'evidence.export'
        | 'watermark.check'
        | 'watermark.trace'
        | 'audit.read'
        | 'audit.export'
        | 'audit.resume'
        | 'audit.restart'
        | 'alert.raise'
        | 'alert.deliver'
        | 'seal.failure'
        | 'seal.void'
        | 'seal.repair'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'vault.create'
        | 'vault.upgrade'
        | 'vault.verify'
        | 'vault.backup'
        | 'vault.restore'
        | 'vault.accept_access'
        | 'key_service.fail'
        | 'key_service.recover'
        | 'storage.fail'
        | 'storage.recover'
        | 'blob.sweep'
        | 'blob.move';
      outcome?: 'success' | 'denied' | 'integrity_failure' | 'error';
      /**
       * A date (UTC) or a time with an offset
       */
      from?: string;
      /**
       * Inclusive: a date includes its whole day (UTC)
       */
      to?: string;
      format?: 'csv' | 'jsonl' | 'html';
      /**
       * With jsonl: a checkpoint, then each leaf with its proof
       */
      proofs?: string;
    };
  };
  getCheckpoint: {};
  getDocs: {};
  getDocsAsset: {};
  getDocument: {
    result: Document;
  };
  getKeyStatus: {
    result: {
      masterKeys: {
        id: string;
        active: boolean;
        configured: boolean;
        dataKeys: number;
        wrapsVaultSecret: boolean;
        /**
         * Backups made while it was in use still need it
         */
        removable: boolean;
        inUseSince: string | null;
        /**
         * In use for longer than maxAgeDays
         */
        overdue: boolean;
        /**
         * The versions inside the key service that wrap anything. Null if the provider does not show them
         */
        versions:
          | {
              version: number;
              dataKeys: number;
              wrapsVaultSecret: boolean;
            }[]
          | null;
        /**
         * Known only for the active key, and while its service answers
         */
        newestVersion: number | null;
      }[];
      signingKeys: {
        kid: string;
        active: boolean;
        receipts: number;
      }[];
      maxAgeDays: number;
      rotation: Rotation | null;
    };
  };
  getMe: {
    result: Me;
  };
  getOpenApi: {
    result: {
      [k: string]: unknown;
    };
  };
  getSigningKeys: {
    result: {
      keys: {
        [k: string]: unknown;
      }[];
    };
  };
  getStatistics: {
    query: {
      documentId?: string;
      userId?: string;
      /**
       * Everyone who has this email, or once had it
       */
      userEmail?: string;
      action?:
        | 'session.create'
        | 'session.delete'
        | 'session.expire'
        | 'account.view'
        | 'password.change'
        | 'password.reset'
        | 'totp.enrol'
        | 'totp.disable'
        | 'api_key.create'
        | 'api_key.view'
        | 'api_key.revoke'
        | 'api_key.expire'
        | 'user.create'
        | 'user.view'
        | 'user.update'
        | 'user.delete'
        | 'user.import'
        | 'role.create'
        | 'role.view'
        | 'role.update'
        | 'role.delete'
        | 'department.create'
        | 'department.view'
        | 'department.update'
        | 'department.delete'
        | 'document.upload'
        | 'document.list'
        | 'document.view'
        | 'document.update'
        | 'document.download'
        | 'document.transfer'
        | 'document.share'
        | 'document.unshare'
        | 'document.hold'
        | 'document.release'
        | 'document.retain'
        | 'document.set_expiry'
        | 'document.set_watermark'
        | 'document.delete'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'erasure.resume'
        | 'evidence.export'
        | 'watermark.check'
        | 'watermark.trace'
        | 'audit.read'
        | 'audit.export'
        | 'audit.resume'
        | 'audit.restart'
        | 'alert.raise'
        | 'alert.deliver'
        | 'seal.failure'
        | 'seal.void'
        | 'seal.repair'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'vault.create'
        | 'vault.upgrade'
        | 'vault.verify'
        | 'vault.backup'
        | 'vault.restore'
        | 'vault.accept_access'
        | 'key_service.fail'
        | 'key_service.recover'
        | 'storage.fail'
        | 'storage.recover'
        | 'blob.sweep'
        | 'blob.move';
      outcome?: 'success' | 'denied' | 'integrity_failure' | 'error';
      /**
       * A date (UTC) or a time with an offset
       */
      from?: string;
      /**
       * Inclusive: a date includes its whole day (UTC)
       */
      to?: string;
    };
    result: Statistics;
  };
  getUser: {
    result: User;
  };
  health: {
    result: {
      status: 'ok';
    };
  };
  importUsers: {
    query: {
      /**
       * Only check the file
       */
      dryRun?: string;
    };
    result: {
      dryRun: boolean;
      users: {
        row: number;
        /**
         * Null in a dry run
         */
        id: string | null;
        email: string;
        name: string | null;
        role: string;
        departments: string[];
        /**
         * Made where the file gave none, and shown only here
         */
        password: string | null;
      }[];
      /**
       * What was ignored or assumed, such as an unknown column
       */
      notices: string[];
    };
  };
  listAlerts: {
    query: {
      documentId?: string;
      /**
       * A date (UTC) or a time with an offset
       */
      from?: string;
      /**
       * Inclusive: a date includes its whole day (UTC)
       */
      to?: string;
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Alert[];
      nextCursor: string | null;
    };
  };
  listApiKeys: {
    query: {
      limit?: number;
      cursor?: string;
      /**
       * Another user's keys; needs users:manage
       */
      userId?: string;
    };
    result: {
      items: ApiKey[];
      nextCursor: string | null;
    };
  };
  listDepartments: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Department[];
      nextCursor: string | null;
    };
  };
  listDocuments: {
    query: {
      limit?: number;
      cursor?: string;
      /**
       * An exact name, in any case
       */
      name?: string;
    };
    result: {
      items: Document[];
      nextCursor: string | null;
    };
  };
  listEarlierDescriptions: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: {
        name: string;
        contentType: string;
        metadata: {
          [k: string]: unknown;
        };
        replacedBy: string;
        replacedAt: string;
      }[];
      nextCursor: string | null;
    };
  };
  listEvents: {
    query: {
      documentId?: string;
      userId?: string;
      /**
       * Everyone who has this email, or once had it
       */
      userEmail?: string;
      action?:
        | 'session.create'
        | 'session.delete'
        | 'session.expire'
        | 'account.view'
        | 'password.change'
        | 'password.reset'
        | 'totp.enrol'
        | 'totp.disable'
        | 'api_key.create'
        | 'api_key.view'
        | 'api_key.revoke'
        | 'api_key.expire'
        | 'user.create'
        | 'user.view'
        | 'user.update'
        | 'user.delete'
        | 'user.import'
        | 'role.create'
        | 'role.view'
        | 'role.update'
        | 'role.delete'
        | 'department.create'
        | 'department.view'
        | 'department.update'
        | 'department.delete'
        | 'document.upload'
        | 'document.list'
        | 'document.view'
        | 'document.update'
        | 'document.download'
        | 'document.transfer'
        | 'document.share'
        | 'document.unshare'
        | 'document.hold'
        | 'document.release'
        | 'document.retain'
        | 'document.set_expiry'
        | 'document.set_watermark'
        | 'document.delete'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'erasure.resume'
        | 'evidence.export'
        | 'watermark.check'
        | 'watermark.trace'
        | 'audit.read'
        | 'audit.export'
        | 'audit.resume'
        | 'audit.restart'
        | 'alert.raise'
        | 'alert.deliver'
        | 'seal.failure'
        | 'seal.void'
        | 'seal.repair'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'vault.create'
        | 'vault.upgrade'
        | 'vault.verify'
        | 'vault.backup'
        | 'vault.restore'
        | 'vault.accept_access'
        | 'key_service.fail'
        | 'key_service.recover'
        | 'storage.fail'
        | 'storage.recover'
        | 'blob.sweep'
        | 'blob.move';
      outcome?: 'success' | 'denied' | 'integrity_failure' | 'error';
      /**
       * A date (UTC) or a time with an offset
       */
      from?: string;
      /**
       * Inclusive: a date includes its whole day (UTC)
       */
      to?: string;
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Entry[];
      nextCursor: string | null;
    };
  };
  listLinks: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Link[];
      nextCursor: string | null;
    };
  };
  listRoles: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Role[];
      nextCursor: string | null;
    };
  };
  listUsers: {
    query: {
      limit?: number;
      cursor?: string;
      email?: string;
    };
    result: {
      items: User[];
      nextCursor: string | null;
    };
  };
  logIn: {
    body: {
      email: string;
      password: string;
      /**
       * A one-time code or a recovery code
       */
      totp?: string;
    };
    result: Session;
  };
  logOut: {};
  placeHold: {};
  proveConsistency: {
    query: {
      from: number;
      /**
       * A tree size. Defaults to that of the newest checkpoint.
       */
      to?: number;
    };
    result: Proof;
  };
  proveInclusion: {
    query: {
      index: number;
      /**
       * A tree size. Defaults to that of the newest checkpoint.
       */
      size?: number;
    };
    result: Proof;
  };
  readiness: {
    result: {
      status: 'ok';
    };
  };
  releaseHold: {};
  renameDepartment: {
    body: {
      name: string;
    };
    result: Department;
  };
  resetPassword: {
    body: {
      /**
       * Made for you when left out
       */
      password?: string;
      removeTotp?: boolean;
    };
    result: {
      password: string;
    };
  };
  retainDocument: {
    body: {
      retainUntil: string;
    };
  };
  revokeApiKey: {};
  revokeLink: {};
  rotateKeys: {
    body: {
      /**
       * Also the keys that the active master key already wraps
       */
      everything?: boolean;
    };
    result: Rotation;
  };
  setExpiry: {
    body: {
      expiresAt: string;
    };
  };
  shareDocument: {};
  startWatermarking: {};
  stopWatermarking: {};
  traceWatermark: {
    result: {
      match: Trace | null;
      matches: Trace[];
    };
  };
  unshareDocument: {};
  updateDocument: {
    body: {
      name?: string;
      contentType?: string;
      /**
       * At most 16384 bytes and 16 levels
       */
      metadata?: {};
    };
    result: Document;
  };
  updateRole: {
    body: {
      name?: string;
      /**
       * @maxItems 100
       */
      permissions?: (
        | 'documents:upload'
        | 'documents:read'
        | 'documents:read_all'
        | 'documents:share'
        | 'documents:delete'
        | 'documents:manage_all'
        | 'documents:hold'
        | 'links:create'
        | 'evidence:export'
        | 'watermarks:trace'
        | 'audit:read'
        | 'users:manage'
        | 'keys:manage'
      )[];
      requireTotp?: boolean;
      quotaBytes?: number | null;
    };
    result: {
      id: string;
      name: string;
      permissions: (
        | 'documents:upload'
        | 'documents:read'
        | 'documents:read_all'
        | 'documents:share'
        | 'documents:delete'
        | 'documents:manage_all'
        | 'documents:hold'
        | 'links:create'
        | 'evidence:export'
        | 'watermarks:trace'
        | 'audit:read'
        | 'users:manage'
        | 'keys:manage'
      )[];
      requireTotp: boolean;
      quotaBytes: number | null;
      /**
       * False for a row that was changed outside the vault. It grants nothing.
       */
      intact: boolean;
      /**
       * Where a second factor is now needed: the API keys that go on working without one
       */
      apiKeysWithoutTotp?: ApiKey[];
    };
  };
  updateUser: {
    body: {
      email?: string;
      name?: string | null;
      /**
       * An id or a name
       */
      role?: string;
      /**
       * @maxItems 200
       *
       * Items: An id or a name
       */
      departments?: string[];
      quotaBytes?: number | null;
      disabled?: boolean;
    };
    result: {
      id: string;
      email: string;
      name: string | null;
      role: string | null;
      departments: Department[];
      disabled: boolean;
      mustChangePassword: boolean;
      totpEnabled: boolean;
      /**
       * Overrides the role's quota
       */
      quotaBytes: number | null;
      /**
       * Set for an account from single sign-on
       */
      issuer: string | null;
      createdAt: string;
      /**
       * False for a row that was changed outside the vault. It grants nothing.
       */
      intact: boolean;
      /**
       * Where a second factor is now needed: the API keys that go on working without one
       */
      apiKeysWithoutTotp?: ApiKey[];
    };
  };
  uploadDocuments: {
    result: {
      documents: Document[];
    };
  };
}
export interface Rotation {
  masterKeyId: string;
  /**
   * The master key's newest version at the start, if its provider shows it
   */
  keyVersion: number | null;
  everything: boolean;
  /**
   * Data keys that were due at the start
   */
  total: number;
  rewrapped: number;
  failed: number;
  /**
   * The documents that failed, up to about a thousand
   */
  findings: {
    documentId?: string;
    problem: string;
  }[];
  startedAt: string;
  finishedAt: string | null;
  cancelledAt: string | null;
}
export interface Department {
  id: string;
  name: string;
}
export interface Role {
  id: string;
  name: string;
  permissions: (
    | 'documents:upload'
    | 'documents:read'
    | 'documents:read_all'
    | 'documents:share'
    | 'documents:delete'
    | 'documents:manage_all'
    | 'documents:hold'
    | 'links:create'
    | 'evidence:export'
    | 'watermarks:trace'
    | 'audit:read'
    | 'users:manage'
    | 'keys:manage'
  )[];
  requireTotp: boolean;
  quotaBytes: number | null;
  /**
   * False for a row that was changed outside the vault. It grants nothing.
   */
  intact: boolean;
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
  /**
   * Overrides the role's quota
   */
  quotaBytes: number | null;
  /**
   * Set for an account from single sign-on
   */
  issuer: string | null;
  createdAt: string;
  /**
   * False for a row that was changed outside the vault. It grants nothing.
   */
  intact: boolean;
}
export interface Document {
  id: string;
  name: string;
  contentType: string;
  metadata: {
    [k: string]: unknown;
  };
  /**
   * Plaintext bytes
   */
  size: number;
  ciphertextSha256: string;
  /**
   * A compact JWS; its key is in /.well-known/jwks.json
   */
  receipt: string;
  createdAt: string;
  ownerId: string;
  departmentIds: string[];
  watermark: boolean;
  held: boolean;
  retainUntil: string | null;
  expiresAt: string | null;
}
export interface Me {
  id: string;
  email: string;
  name: string | null;
  role: string | null;
  departments: Department[];
  disabled: boolean;
  mustChangePassword: boolean;
  totpEnabled: boolean;
  /**
   * The quota that applies
   */
  quotaBytes: number | null;
  /**
   * Set for an account from single sign-on
   */
  issuer: string | null;
  createdAt: string;
  /**
   * False for a row that was changed outside the vault. It grants nothing.
   */
  intact: boolean;
  permissions: (
    | 'documents:upload'
    | 'documents:read'
    | 'documents:read_all'
    | 'documents:share'
    | 'documents:delete'
    | 'documents:manage_all'
    | 'documents:hold'
    | 'links:create'
    | 'evidence:export'
    | 'watermarks:trace'
    | 'audit:read'
    | 'users:manage'
    | 'keys:manage'
  )[];
  usedBytes: number;
  /**
   * A step to take before this session can do anything else
   */
  pending: ('password_change_required' | 'totp_enrolment_required') | null;
}
export interface Statistics {
  entries: number;
  first: string | null;
  last: string | null;
  byOutcome: {
    success: number;
    denied: number;
    integrity_failure: number;
    error: number;
  };
  byAction: {
    [k: string]: number;
  };
  uploads: number;
  downloads: number;
  bytesStored: number;
  bytesSent: number;
  alerts: number;
  stepSeconds: number;
  activity: {
    start: string;
    success: number;
    denied: number;
    integrity_failure: number;
    error: number;
  }[];
  topUsers: {
    id: string;
    downloads: number;
    refusals: number;
    uploads: number;
  }[];
  topDocuments: {
    id: string;
    downloads: number;
    refusals: number;
  }[];
  /**
   * False past 100,000 ids, when the counts in a ranking are lower bounds
   */
  exactRankings: boolean;
}
export interface Alert {
  id: string;
  at: string;
  rule:
    | 'repeated_failures'
    | 'download_count'
    | 'download_bytes'
    | 'integrity_failure'
    | 'audit_log_damaged'
    | 'audit_log_stalled'
    | 'check_failed'
    | 'key_service_unavailable'
    | 'storage_unavailable';
  userId: string | null;
  address: string | null;
  linkId: string | null;
  documentId: string | null;
  /**
   * The entry that tipped the rule over
   */
  entryId: string | null;
  total: number | null;
  windowSeconds: number | null;
  finding: string | null;
}
export interface ApiKey {
  id: string;
  userId: string;
  name: string;
  permissions: (
    | 'documents:upload'
    | 'documents:read'
    | 'documents:read_all'
    | 'documents:share'
    | 'documents:delete'
    | 'documents:manage_all'
    | 'documents:hold'
    | 'links:create'
    | 'evidence:export'
    | 'watermarks:trace'
    | 'audit:read'
    | 'users:manage'
    | 'keys:manage'
  )[];
  expiresAt: string;
  createdAt: string;
}
export interface Entry {
  v: 1;
  id: string;
  at: string;
  action:
    | 'session.create'
    | 'session.delete'
    | 'session.expire'
    | 'account.view'
    | 'password.change'
    | 'password.reset'
    | 'totp.enrol'
    | 'totp.disable'
    | 'api_key.create'
    | 'api_key.view'
    | 'api_key.revoke'
    | 'api_key.expire'
    | 'user.create'
    | 'user.view'
    | 'user.update'
    | 'user.delete'
    | 'user.import'
    | 'role.create'
    | 'role.view'
    | 'role.update'
    | 'role.delete'
    | 'department.create'
    | 'department.view'
    | 'department.update'
    | 'department.delete'
    | 'document.upload'
    | 'document.list'
    | 'document.view'
    | 'document.update'
    | 'document.download'
    | 'document.transfer'
    | 'document.share'
    | 'document.unshare'
    | 'document.hold'
    | 'document.release'
    | 'document.retain'
    | 'document.set_expiry'
    | 'document.set_watermark'
    | 'document.delete'
    | 'link.create'
    | 'link.view'
    | 'link.revoke'
    | 'link.expire'
    | 'erasure.resume'
    | 'evidence.export'
    | 'watermark.check'
    | 'watermark.trace'
    | 'audit.read'
    | 'audit.export'
    | 'audit.resume'
    | 'audit.restart'
    | 'alert.raise'
    | 'alert.deliver'
    | 'seal.failure'
    | 'seal.void'
    | 'seal.repair'
    | 'keys.view'
    | 'keys.rotate'
    | 'keys.rewrap'
    | 'keys.cancel_rotation'
    | 'vault.create'
    | 'vault.upgrade'
    | 'vault.verify'
    | 'vault.backup'
    | 'vault.restore'
    | 'vault.accept_access'
    | 'key_service.fail'
    | 'key_service.recover'
    | 'storage.fail'
    | 'storage.recover'
    | 'blob.sweep'
    | 'blob.move';
  outcome: 'success' | 'denied' | 'integrity_failure' | 'error';
  userId: string | null;
  documentId: string | null;
  address: string | null;
  requestId: string | null;
  apiKeyId?: string;
  linkId?: string;
  details: {
    [k: string]: unknown;
  };
  seals?: {
    added: string[];
    removed: string[];
    ended?: string[];
    reopened?: string[];
  };
  /**
   * The place in the tree; null until the next checkpoint
   */
  index: number | null;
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
export interface Session {
  token: string;
  expiresAt: string;
  /**
   * A step to take before this session can do anything else
   */
  pending: ('password_change_required' | 'totp_enrolment_required') | null;
}
export interface Proof {
  hashes: string[];
}
export interface Trace {
  /**
   * Null for a download through a link
   */
  userId: string | null;
  /**
   * As it was at the time of the download
   */
  email: string | null;
  /**
   * As it was at the time of the download
   */
  name: string | null;
  linkId: string | null;
  documentId: string | null;
  at: string;
  entry: Entry;
}
