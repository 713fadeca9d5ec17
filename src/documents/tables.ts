import { SEALED, type SealedTable } from '../seals/tables.js';

export interface DocumentRow {
  id: string;
  ownerId: string;
  size: number;
  ciphertextSha256: string;
  receipt: string;
  createdAt: Date;
  /** Name, content type and metadata, encrypted. Null once erased, like the name index. */
  description: Buffer | null;
  nameIndex: Buffer | null;
  watermark: boolean;
  held: boolean;
  retainUntil: Date | null;
  expiresAt: Date | null;
  erasedAt: Date | null;
  /** Once set, only the shares with these departments count. */
  sharedWith?: string[] | null;
  /** The file that it is a version of, and its number there. Null while it is unfiled. */
  fileId?: string | null;
  version?: number | null;
  /** Whom it was handed over to. `ownerId` stays the uploader, as the receipt says. */
  heirId?: string | null;
}

/** Not sealed, because rotation rewrites it. The blob's key commitment rejects any other data key. Null once erased. */
export interface StoredDataKey {
  masterKeyId: string | null;
  wrappedKey: Buffer | null;
}

/** The size to which a watermarked copy is filled up, for a client that must know it in advance. It decides nothing. */
export interface MarkedSize {
  markedSize?: number | null;
}

export const DOCUMENTS: SealedTable<DocumentRow> = SEALED.documents;

/** What a held or retained document was called before a change. */
export interface EarlierDescriptionRow {
  id: string;
  documentId: string;
  description: Buffer;
  replacedBy: string;
  replacedAt: Date;
}

export const EARLIER_DESCRIPTIONS: SealedTable<EarlierDescriptionRow> = SEALED.earlierDescriptions;

export interface ShareRow {
  documentId: string;
  departmentId: string;
  createdAt: Date;
}

export const SHARES: SealedTable<ShareRow> = SEALED.shares;

export interface LinkRow {
  id: string;
  documentId: string;
  creatorId: string;
  /** The API key that the creator used, if any. The link ends with it. */
  apiKeyId: string | null;
  passwordHash: string | null;
  maxDownloads: number | null;
  downloads: number;
  /** Its creator's `keyEpoch` when it was made. */
  epoch: number | null;
  expiresAt: Date;
  createdAt: Date;
}

export const LINKS: SealedTable<LinkRow> = SEALED.links;
