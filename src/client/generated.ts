// Generated from the OpenAPI document by `npm run client:types`. Do not edit.

export interface Operations {
  beginSingleSignOn: {
    result: {
      /**
       * The identity provider's page, where the browser goes next
       */
      url: string;
    };
  };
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
  breakFileLocks: {};
  breakFolderLocks: {};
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
  copyFile: {
    body: {
      /**
       * At most 255 characters, with no slash, backslash or control character
       */
      name?: string;
      parentId?: string;
    };
    result: Item;
  };
  copyFolder: {
    body: {
      /**
       * At most 255 characters, with no slash, backslash or control character
       */
      name?: string;
      parentId?: string;
    };
    result: Item;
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
  createDropLink: {
    body: {
      expiresInSeconds: number;
      password?: string;
      maxFiles?: number;
      maxBytes?: number;
    };
    result: {
      id: string;
      folderId: string;
      path: string;
      creatorId: string;
      hasPassword: boolean;
      maxFiles: number;
      maxBytes: number;
      /**
       * Delivered so far, like bytes
       */
      files: number;
      bytes: number;
      lastDeliveredAt: string | null;
      expiresAt: string;
      createdAt: string;
      /**
       * For programs
       */
      url: string;
      /**
       * For people: a page whose GET spends nothing
       */
      pageUrl: string;
    };
  };
  createFolder: {
    body: {
      path: string;
    };
    result: Item;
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
      /**
       * For programs
       */
      url: string;
      /**
       * For people: a page whose GET spends nothing
       */
      pageUrl: string;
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
  deliverByDropLink: {
    result: {
      documents: {
        id: string;
        name: string;
        size: number;
        /**
         * Of the plaintext
         */
        sha256: string;
        createdAt: string;
        /**
         * The document's own receipt
         */
        receipt: string;
        /**
         * A compact JWS over the name, the time and sha256. The vault keeps no copy
         */
        deliveryReceipt: string;
      }[];
    };
  };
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
  downloadFile: {};
  downloadFolder: {
    query: {
      /**
       * true to add each file's receipt
       */
      receipts?: string;
      /**
       * Ids of some of the folder's children, with commas between them
       *
       * @maxItems 200
       */
      only?: string[];
    };
  };
  downloadSelection: {
    query: {
      /**
       * Ids of folders, files or documents, with commas between them
       *
       * @maxItems 200
       */
      ids: string[];
    };
  };
  emptyTrash: {
    result: {
      erased: number;
      /**
       * Items that are protected, or not yours to erase
       */
      kept: number;
    };
  };
  endSession: {};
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
      /**
       * @maxItems 8
       */
      attestations?: {
        /**
         * A signed note, with its cosignatures
         */
        checkpoint: string;
        /**
         * RFC 3161 tokens over its first three lines
         *
         * @maxItems 8
         */
        timestamps: string[];
        /**
         * @maxItems 128
         */
        consistency: string[];
      }[];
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
      /**
       * All that is or ever was below this folder
       */
      folderId?: string;
      /**
       * Every version of this file, through its moves and renames
       */
      fileId?: string;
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
        | 'user.hand_over'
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
        | 'upload.create'
        | 'upload.view'
        | 'upload.append'
        | 'upload.terminate'
        | 'upload.expire'
        | 'document.file'
        | 'document.hand_over'
        | 'folder.create'
        | 'folder.list'
        | 'folder.export'
        | 'folder.limit_versions'
        | 'file.create'
        | 'file.set_version'
        | 'file.follow_version'
        | 'item.view'
        | 'item.search'
        | 'item.move'
        | 'item.copy'
        | 'item.grant'
        | 'item.revoke'
        | 'item.hold'
        | 'item.release'
        | 'item.retain'
        | 'item.trash'
        | 'item.restore'
        | 'item.erase'
        | 'item.hand_over'
        | 'item.lock'
        | 'item.renew_lock'
        | 'item.unlock'
        | 'item.break_lock'
        | 'item.set_properties'
        | 'item.merge'
        | 'drive.look'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'drop_link.create'
        | 'drop_link.revoke'
        | 'drop_link.deliver'
        | 'erasure.resume'
        | 'erasure.certify'
        | 'erasure.undo'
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
        | 'segment_list.reject'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'keys.revoke'
        | 'keys.replace_secret'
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
  fileDocument: {
    body: {
      /**
       * The folder. Missing ones are made
       */
      path: string;
      /**
       * At most 255 characters, with no slash, backslash or control character
       */
      name?: string;
      ifTaken?: 'refuse' | 'rename' | 'addVersion';
      /**
       * Whether the owner gets manage on a new file
       */
      keepOwner?: boolean;
      acceptAccessChange?: boolean;
      dryRun?: boolean;
    };
    result: Filed;
  };
  finishSingleSignOn: {
    body: {
      /**
       * The query with which the provider sent the browser back
       */
      query: string;
    };
    result: {
      expiresAt: string;
    };
  };
  getAttestations: {
    result: {
      format: 'cryptguard-attestations/1';
      checkpoint: string;
      /**
       * @maxItems 8
       */
      attestations: {
        /**
         * A signed note, with its cosignatures
         */
        checkpoint: string;
        /**
         * RFC 3161 tokens over its first three lines
         *
         * @maxItems 8
         */
        timestamps: string[];
        /**
         * @maxItems 128
         */
        consistency: string[];
      }[];
    };
  };
  getCheckpoint: {
    query: {
      /**
       * true for the newest that meets the witness policy, with its cosignatures
       */
      witnessed?: string;
    };
  };
  getDocs: {};
  getDocsAsset: {};
  getDocument: {
    result: Document;
  };
  getDocumentHistory: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Happening[];
      nextCursor: string | null;
    };
  };
  getErasureCertificate: {
    query: {
      /**
       * Up to 200, with commas between them
       *
       * @maxItems 200
       */
      documentId?: string[];
      /**
       * Folders or files, with all that is or ever was in them
       *
       * @maxItems 200
       */
      itemId?: string[];
      /**
       * A person's uploads
       */
      uploadedBy?: string;
      /**
       * What a person erased
       */
      erasedBy?: string;
      /**
       * With erasedBy: only from this date or time on
       */
      from?: string;
    };
  };
  getFile: {
    result: Item;
  };
  getFileAccess: {
    result: ItemAccess;
  };
  getFileHistory: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Happening[];
      nextCursor: string | null;
    };
  };
  getFolder: {
    result: Item;
  };
  getFolderAccess: {
    result: ItemAccess;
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
        revoked: boolean;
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
  getPrivateFolder: {
    result: Item;
  };
  getProof: {};
  getSignInOptions: {
    result: {
      singleSignOn: boolean;
    };
  };
  getSigningKeys: {
    result: {
      keys: {
        [k: string]: unknown;
      }[];
      /**
       * A signed statement for each of these keys that is revoked
       */
      revocations?: string[];
    };
  };
  getStatistics: {
    query: {
      documentId?: string;
      /**
       * All that is or ever was below this folder
       */
      folderId?: string;
      /**
       * Every version of this file, through its moves and renames
       */
      fileId?: string;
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
        | 'user.hand_over'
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
        | 'upload.create'
        | 'upload.view'
        | 'upload.append'
        | 'upload.terminate'
        | 'upload.expire'
        | 'document.file'
        | 'document.hand_over'
        | 'folder.create'
        | 'folder.list'
        | 'folder.export'
        | 'folder.limit_versions'
        | 'file.create'
        | 'file.set_version'
        | 'file.follow_version'
        | 'item.view'
        | 'item.search'
        | 'item.move'
        | 'item.copy'
        | 'item.grant'
        | 'item.revoke'
        | 'item.hold'
        | 'item.release'
        | 'item.retain'
        | 'item.trash'
        | 'item.restore'
        | 'item.erase'
        | 'item.hand_over'
        | 'item.lock'
        | 'item.renew_lock'
        | 'item.unlock'
        | 'item.break_lock'
        | 'item.set_properties'
        | 'item.merge'
        | 'drive.look'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'drop_link.create'
        | 'drop_link.revoke'
        | 'drop_link.deliver'
        | 'erasure.resume'
        | 'erasure.certify'
        | 'erasure.undo'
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
        | 'segment_list.reject'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'keys.revoke'
        | 'keys.replace_secret'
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
  getStatus: {
    result: Status;
  };
  getTimestamp: {
    result: {
      checkpoint: string;
      /**
       * An RFC 3161 token over the checkpoint's first three lines, in base64
       */
      token: string;
      stampedAt: string;
    };
  };
  getUpload: {
    result: Upload;
  };
  getUser: {
    result: User;
  };
  getUserAccess: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: UserAccess;
  };
  grantOnFile: {
    body: {
      level: 'read' | 'write' | 'manage';
    };
  };
  grantOnFolder: {
    body: {
      level: 'read' | 'write' | 'manage';
    };
  };
  handOver: {
    body: {
      toUserId: string;
    };
    result: {
      items: number;
      documents: number;
    };
  };
  health: {
    result: {
      status: 'ok';
    };
  };
  holdFile: {};
  holdFolder: {};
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
  limitVersions: {
    body: {
      maxVersions: number | null;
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
  listChildren: {
    query: {
      limit?: number;
      cursor?: string;
      kind?: 'folder' | 'file';
    };
    result: {
      items: Item[];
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
      /**
       * true to leave out the versions of files
       */
      unfiled?: string;
    };
    result: {
      items: Document[];
      nextCursor: string | null;
    };
  };
  listDropLinks: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: DropLink[];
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
      /**
       * All that is or ever was below this folder
       */
      folderId?: string;
      /**
       * Every version of this file, through its moves and renames
       */
      fileId?: string;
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
        | 'user.hand_over'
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
        | 'upload.create'
        | 'upload.view'
        | 'upload.append'
        | 'upload.terminate'
        | 'upload.expire'
        | 'document.file'
        | 'document.hand_over'
        | 'folder.create'
        | 'folder.list'
        | 'folder.export'
        | 'folder.limit_versions'
        | 'file.create'
        | 'file.set_version'
        | 'file.follow_version'
        | 'item.view'
        | 'item.search'
        | 'item.move'
        | 'item.copy'
        | 'item.grant'
        | 'item.revoke'
        | 'item.hold'
        | 'item.release'
        | 'item.retain'
        | 'item.trash'
        | 'item.restore'
        | 'item.erase'
        | 'item.hand_over'
        | 'item.lock'
        | 'item.renew_lock'
        | 'item.unlock'
        | 'item.break_lock'
        | 'item.set_properties'
        | 'item.merge'
        | 'drive.look'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'drop_link.create'
        | 'drop_link.revoke'
        | 'drop_link.deliver'
        | 'erasure.resume'
        | 'erasure.certify'
        | 'erasure.undo'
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
        | 'segment_list.reject'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'keys.revoke'
        | 'keys.replace_secret'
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
  listHoldings: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: Holdings;
  };
  listHolds: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Hold[];
      nextCursor: string | null;
    };
  };
  listLines: {
    query: {
      documentId?: string;
      /**
       * All that is or ever was below this folder
       */
      folderId?: string;
      /**
       * Every version of this file, through its moves and renames
       */
      fileId?: string;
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
        | 'user.hand_over'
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
        | 'upload.create'
        | 'upload.view'
        | 'upload.append'
        | 'upload.terminate'
        | 'upload.expire'
        | 'document.file'
        | 'document.hand_over'
        | 'folder.create'
        | 'folder.list'
        | 'folder.export'
        | 'folder.limit_versions'
        | 'file.create'
        | 'file.set_version'
        | 'file.follow_version'
        | 'item.view'
        | 'item.search'
        | 'item.move'
        | 'item.copy'
        | 'item.grant'
        | 'item.revoke'
        | 'item.hold'
        | 'item.release'
        | 'item.retain'
        | 'item.trash'
        | 'item.restore'
        | 'item.erase'
        | 'item.hand_over'
        | 'item.lock'
        | 'item.renew_lock'
        | 'item.unlock'
        | 'item.break_lock'
        | 'item.set_properties'
        | 'item.merge'
        | 'drive.look'
        | 'link.create'
        | 'link.view'
        | 'link.revoke'
        | 'link.expire'
        | 'drop_link.create'
        | 'drop_link.revoke'
        | 'drop_link.deliver'
        | 'erasure.resume'
        | 'erasure.certify'
        | 'erasure.undo'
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
        | 'segment_list.reject'
        | 'keys.view'
        | 'keys.rotate'
        | 'keys.rewrap'
        | 'keys.cancel_rotation'
        | 'keys.revoke'
        | 'keys.replace_secret'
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
      items: Line[];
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
  listOwnDropLinks: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: DropLink[];
      nextCursor: string | null;
    };
  };
  listPeople: {
    query: {
      /**
       * A part of an email or a name
       */
      q?: string;
      /**
       * @maxItems 200
       */
      ids?: string[];
    };
    result: {
      items: Person[];
      nextCursor: string | null;
    };
  };
  listRecent: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Found[];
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
  listSessions: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: OwnSession[];
      nextCursor: string | null;
    };
  };
  listTrash: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: TrashedItem[];
      nextCursor: string | null;
    };
  };
  listUploads: {
    result: {
      items: Upload[];
      nextCursor: string | null;
    };
  };
  listUsage: {
    query: {
      limit?: number;
      cursor?: string;
    };
    result: {
      items: Usage[];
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
  listVersions: {
    query: {
      limit?: number;
      cursor?: number;
    };
    result: {
      items: Version[];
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
  logInBrowser: {
    body: {
      email: string;
      password: string;
      /**
       * A one-time code or a recovery code
       */
      totp?: string;
    };
    result: {
      expiresAt: string;
      /**
       * A step to take before this session can do anything else
       */
      pending: ('password_change_required' | 'totp_enrolment_required') | null;
    };
  };
  logOut: {};
  lookUpPath: {
    query: {
      path: string;
    };
    result: Item;
  };
  moveFile: {
    body: {
      /**
       * At most 255 characters, with no slash, backslash or control character
       */
      name?: string;
      parentId?: string;
    };
    result: Item;
  };
  moveFolder: {
    body: {
      /**
       * At most 255 characters, with no slash, backslash or control character
       */
      name?: string;
      parentId?: string;
    };
    result: Item;
  };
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
  purgeItem: {};
  readiness: {
    result: {
      status: 'ok';
    };
  };
  releaseFile: {};
  releaseFolder: {};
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
  restoreItem: {
    body: {
      /**
       * At most 255 characters, with no slash, backslash or control character
       */
      name?: string;
      parentId?: string;
    };
    result: Item;
  };
  retainDocument: {
    body: {
      retainUntil: string;
    };
  };
  retainFile: {
    body: {
      retainUntil: string;
    };
  };
  retainFolder: {
    body: {
      retainUntil: string;
    };
  };
  revokeApiKey: {};
  revokeDropLink: {};
  revokeLink: {};
  revokeOnFile: {};
  revokeOnFolder: {};
  rotateKeys: {
    body: {
      /**
       * Also the keys that the active master key already wraps
       */
      everything?: boolean;
    };
    result: Rotation;
  };
  search: {
    query: {
      limit?: number;
      cursor?: string;
      /**
       * Every word must be found
       */
      q?: string;
      /**
       * Only below this folder
       */
      folder?: string;
      kind?: 'folder' | 'file' | 'unfiled';
      /**
       * Such as application/pdf, image or docx
       */
      type?: string;
      uploader?: string;
      /**
       * A date (UTC) or a time with an offset
       */
      from?: string;
      /**
       * Inclusive: a date includes its whole day (UTC)
       */
      to?: string;
    };
    result: {
      items: Found[];
      nextCursor: string | null;
    };
  };
  setCurrentVersion: {
    body: {
      documentId: string;
    };
    result: Item;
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
  trashFile: {};
  trashFolder: {};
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
export interface Item {
  kind: 'folder' | 'file';
  id: string;
  name: string;
  path: string;
  parentId: string | null;
  /**
   * The folders above it, from the root down. Only when one item is read
   */
  ancestorIds?: string[];
  /**
   * Null for a folder above a grant, which shows its name and nothing else
   */
  level: ('read' | 'write' | 'manage') | null;
  createdAt?: string;
  modifiedAt?: string;
  held?: boolean;
  retainUntil?: string | null;
  maxVersions?: number | null;
  /**
   * The write locks of programs that have it open through WebDAV
   */
  locks?: {
    /**
     * This item, or a folder above it
     */
    itemId: string;
    userId: string;
    expiresAt: string;
  }[];
  /**
   * A file's current version, which the fields below describe
   */
  documentId?: string;
  version?: number;
  size?: number;
  contentType?: string;
  watermark?: boolean;
  uploaderId?: string;
  uploadedAt?: string;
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
export interface Filed {
  path: string;
  /**
   * Null in a dry run
   */
  item: Item | null;
  gains: {
    id: string;
    kind: 'user' | 'department';
    /**
     * A department's name or a user's email
     */
    name: string;
    level: 'read' | 'write' | 'manage';
  }[];
  losses: {
    id: string;
    kind: 'user' | 'department';
    /**
     * A department's name or a user's email
     */
    name: string;
    /**
     * What is left
     */
    level: ('read' | 'write' | 'manage') | null;
  }[];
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
  /**
   * The uploader
   */
  ownerId: string;
  departmentIds: string[];
  watermark: boolean;
  /**
   * By a hold of its own, or one on its file or a folder
   */
  held: boolean;
  retainUntil: string | null;
  expiresAt: string | null;
  /**
   * The file that it is a version of; null while it is unfiled
   */
  fileId: string | null;
  version: number | null;
  /**
   * Who has taken the uploader's place by a handover
   */
  heirId: string | null;
}
export interface Happening {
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
    | 'user.hand_over'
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
    | 'upload.create'
    | 'upload.view'
    | 'upload.append'
    | 'upload.terminate'
    | 'upload.expire'
    | 'document.file'
    | 'document.hand_over'
    | 'folder.create'
    | 'folder.list'
    | 'folder.export'
    | 'folder.limit_versions'
    | 'file.create'
    | 'file.set_version'
    | 'file.follow_version'
    | 'item.view'
    | 'item.search'
    | 'item.move'
    | 'item.copy'
    | 'item.grant'
    | 'item.revoke'
    | 'item.hold'
    | 'item.release'
    | 'item.retain'
    | 'item.trash'
    | 'item.restore'
    | 'item.erase'
    | 'item.hand_over'
    | 'item.lock'
    | 'item.renew_lock'
    | 'item.unlock'
    | 'item.break_lock'
    | 'item.set_properties'
    | 'item.merge'
    | 'drive.look'
    | 'link.create'
    | 'link.view'
    | 'link.revoke'
    | 'link.expire'
    | 'drop_link.create'
    | 'drop_link.revoke'
    | 'drop_link.deliver'
    | 'erasure.resume'
    | 'erasure.certify'
    | 'erasure.undo'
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
    | 'segment_list.reject'
    | 'keys.view'
    | 'keys.rotate'
    | 'keys.rewrap'
    | 'keys.cancel_rotation'
    | 'keys.revoke'
    | 'keys.replace_secret'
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
  sentence: string;
}
export interface ItemAccess {
  /**
   * Its own and the inherited ones, and a file's shares
   */
  grants: Reason[];
  people: {
    userId: string;
    email: string;
    level: 'read' | 'write' | 'manage';
    reasons: Reason[];
  }[];
}
export interface Reason {
  kind: 'grant' | 'share' | 'role';
  level: 'read' | 'write' | 'manage';
  subject: Subject | null;
  on: {
    id: string;
    path: string;
  } | null;
}
export interface Subject {
  id: string;
  kind: 'user' | 'department';
  /**
   * A department's name or a user's email
   */
  name: string;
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
export interface Status {
  version: string;
  nodes: number;
  /**
   * Why this node refuses plaintext, changes of access and erasure
   */
  closedBecause: string | null;
  /**
   * Set after a restore, until the operator resumes erasure
   */
  erasurePausedAt: string | null;
  log: {
    origin: string | null;
    /**
     * The entries under the newest checkpoint
     */
    size: number | null;
    damage: string | null;
    /**
     * When the last scheduled check of the whole log began
     */
    checkedAt: string | null;
  };
  /**
   * Null without a witness policy
   */
  witnessing: {
    /**
     * When a checkpoint last met the policy, by the witnesses' clocks
     */
    witnessedAt: string | null;
    /**
     * The entries under that checkpoint
     */
    size: number | null;
    witnesses: {
      name: string;
      state: 'not_asked' | 'cosigning' | 'failing' | 'conflict';
      cosignedAt: string | null;
      problem: string | null;
    }[];
  } | null;
  /**
   * Null without a timestamp authority
   */
  timestamping: {
    stampedAt: string | null;
    size: number | null;
    problem: string | null;
  } | null;
  keys: {
    available: boolean;
    masterKeyId: string;
    signingKeyId: string;
  };
  storage: {
    kind: 'disk' | 's3';
    available: boolean;
    documents: number;
    /**
     * Of plaintext, with old versions and the trash
     */
    bytes: number;
    /**
     * What is stored now, by the month of its upload (UTC), oldest first
     */
    months: {
      /**
       * Such as 2030-01
       */
      month: string;
      documents: number;
      bytes: number;
    }[];
  };
  lastBackup: {
    at: string;
    /**
     * Whether it found nothing wrong
     */
    sound: boolean;
    /**
     * Null if it was cut short
     */
    findings: number | null;
  } | null;
  /**
   * The last check of everything that is stored
   */
  lastCheck: {
    at: string;
    /**
     * Whether it found nothing wrong
     */
    sound: boolean;
    /**
     * Null if it was cut short
     */
    findings: number | null;
  } | null;
}
export interface Upload {
  id: string;
  /**
   * Null once it has finished
   */
  name: string | null;
  length: number;
  offset: number;
  expiresAt: string;
  /**
   * As it was made
   */
  document: {
    id: string;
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
    /**
     * The uploader
     */
    ownerId: string;
    departmentIds: string[];
    watermark: boolean;
    /**
     * By a hold of its own, or one on its file or a folder
     */
    held: boolean;
    retainUntil: string | null;
    expiresAt: string | null;
    /**
     * The file that it is a version of; null while it is unfiled
     */
    fileId: string | null;
    version: number | null;
    /**
     * Who has taken the uploader's place by a handover
     */
    heirId: string | null;
  } | null;
}
export interface UserAccess {
  /**
   * Whether their role opens everything
   */
  everything: boolean;
  /**
   * Each with all that lies below it
   */
  items: {
    kind: 'folder' | 'file';
    id: string;
    name: string;
    path: string;
    parentId: string | null;
    /**
     * The folders above it, from the root down. Only when one item is read
     */
    ancestorIds?: string[];
    /**
     * Null for a folder above a grant, which shows its name and nothing else
     */
    level: ('read' | 'write' | 'manage') | null;
    createdAt?: string;
    modifiedAt?: string;
    held?: boolean;
    retainUntil?: string | null;
    maxVersions?: number | null;
    /**
     * The write locks of programs that have it open through WebDAV
     */
    locks?: {
      /**
       * This item, or a folder above it
       */
      itemId: string;
      userId: string;
      expiresAt: string;
    }[];
    /**
     * A file's current version, which the fields below describe
     */
    documentId?: string;
    version?: number;
    size?: number;
    contentType?: string;
    watermark?: boolean;
    uploaderId?: string;
    uploadedAt?: string;
    reasons: Reason[];
  }[];
  /**
   * What they own unfiled, and what is shared with their departments
   */
  documents: {
    items: Document[];
    nextCursor: string | null;
  };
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
    | 'storage_unavailable'
    | 'witness_conflict'
    | 'witness_unavailable'
    | 'timestamps_unavailable';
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
export interface DropLink {
  id: string;
  folderId: string;
  path: string;
  creatorId: string;
  hasPassword: boolean;
  maxFiles: number;
  maxBytes: number;
  /**
   * Delivered so far, like bytes
   */
  files: number;
  bytes: number;
  lastDeliveredAt: string | null;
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
    | 'user.hand_over'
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
    | 'upload.create'
    | 'upload.view'
    | 'upload.append'
    | 'upload.terminate'
    | 'upload.expire'
    | 'document.file'
    | 'document.hand_over'
    | 'folder.create'
    | 'folder.list'
    | 'folder.export'
    | 'folder.limit_versions'
    | 'file.create'
    | 'file.set_version'
    | 'file.follow_version'
    | 'item.view'
    | 'item.search'
    | 'item.move'
    | 'item.copy'
    | 'item.grant'
    | 'item.revoke'
    | 'item.hold'
    | 'item.release'
    | 'item.retain'
    | 'item.trash'
    | 'item.restore'
    | 'item.erase'
    | 'item.hand_over'
    | 'item.lock'
    | 'item.renew_lock'
    | 'item.unlock'
    | 'item.break_lock'
    | 'item.set_properties'
    | 'item.merge'
    | 'drive.look'
    | 'link.create'
    | 'link.view'
    | 'link.revoke'
    | 'link.expire'
    | 'drop_link.create'
    | 'drop_link.revoke'
    | 'drop_link.deliver'
    | 'erasure.resume'
    | 'erasure.certify'
    | 'erasure.undo'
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
    | 'segment_list.reject'
    | 'keys.view'
    | 'keys.rotate'
    | 'keys.rewrap'
    | 'keys.cancel_rotation'
    | 'keys.revoke'
    | 'keys.replace_secret'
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
export interface Holdings {
  privateFolderId: string | null;
  /**
   * What they manage by a grant of their own
   */
  items: Item[];
  /**
   * Their uploads, filed or not, and what was handed over to them
   */
  documents: {
    items: Document[];
    nextCursor: string | null;
  };
  bytes: number;
}
export interface Hold {
  kind: 'folder' | 'file' | 'document';
  id: string;
  /**
   * A path, or a document's name. Null for an auditor who may not open it
   */
  name: string | null;
  /**
   * Whether a hold was placed on it
   */
  held: boolean;
  /**
   * The held folders that it was moved out of. Their holds still cover it
   */
  carriedFrom: string[];
  retainUntil: string | null;
  trashed: boolean;
  placedAt: string | null;
  /**
   * The email of whoever placed the hold
   */
  placedBy: string | null;
}
export interface Line {
  entry: Entry;
  /**
   * Who acted, as they were called then. For an alert, whom it is about
   */
  who: string;
  what: string;
  target: {
    kind: 'item' | 'document' | 'user' | 'role' | 'department';
    id: string;
    /**
     * Null for what is gone, or what you may not open
     */
    name: string | null;
  } | null;
  details: string[];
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
export interface Person {
  id: string;
  email: string;
  name: string | null;
}
export interface Found {
  /**
   * An unfiled document has its document's id, and no path
   */
  kind: 'folder' | 'file' | 'unfiled';
  id: string;
  name: string;
  path: string | null;
  parentId: string | null;
  /**
   * The folders above it, from the root down. Only when one item is read
   */
  ancestorIds?: string[];
  /**
   * Null for a folder above a grant, which shows its name and nothing else
   */
  level: ('read' | 'write' | 'manage') | null;
  createdAt?: string;
  modifiedAt?: string;
  held?: boolean;
  retainUntil?: string | null;
  maxVersions?: number | null;
  /**
   * The write locks of programs that have it open through WebDAV
   */
  locks?: {
    /**
     * This item, or a folder above it
     */
    itemId: string;
    userId: string;
    expiresAt: string;
  }[];
  /**
   * A file's current version, which the fields below describe
   */
  documentId?: string;
  version?: number;
  size?: number;
  contentType?: string;
  watermark?: boolean;
  uploaderId?: string;
  uploadedAt?: string;
}
export interface OwnSession {
  id: string;
  createdAt: string;
  expiresAt: string;
  /**
   * Whether this request came by it
   */
  current: boolean;
}
export interface TrashedItem {
  kind: 'folder' | 'file';
  id: string;
  name: string;
  path: string;
  parentId: string | null;
  /**
   * The folders above it, from the root down. Only when one item is read
   */
  ancestorIds?: string[];
  /**
   * Null for a folder above a grant, which shows its name and nothing else
   */
  level: ('read' | 'write' | 'manage') | null;
  createdAt?: string;
  modifiedAt?: string;
  held?: boolean;
  retainUntil?: string | null;
  maxVersions?: number | null;
  /**
   * The write locks of programs that have it open through WebDAV
   */
  locks?: {
    /**
     * This item, or a folder above it
     */
    itemId: string;
    userId: string;
    expiresAt: string;
  }[];
  /**
   * A file's current version, which the fields below describe
   */
  documentId?: string;
  version?: number;
  size?: number;
  contentType?: string;
  watermark?: boolean;
  uploaderId?: string;
  uploadedAt?: string;
  trashedAt: string;
  trashedBy: string | null;
  /**
   * Unless a hold or retention covers it by then
   */
  erasesAt: string;
}
export interface Usage {
  id: string;
  email: string | null;
  name: string | null;
  /**
   * The account was deleted, and its documents were not handed over
   */
  removed: boolean;
  usedBytes: number;
}
export interface Version {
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
  /**
   * The uploader
   */
  ownerId: string;
  departmentIds: string[];
  watermark: boolean;
  /**
   * By a hold of its own, or one on its file or a folder
   */
  held: boolean;
  retainUntil: string | null;
  expiresAt: string | null;
  /**
   * The file that it is a version of; null while it is unfiled
   */
  fileId: string | null;
  version: number | null;
  /**
   * Who has taken the uploader's place by a handover
   */
  heirId: string | null;
  current: boolean;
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
