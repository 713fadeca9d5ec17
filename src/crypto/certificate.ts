import { createHash } from 'node:crypto';
import { signJws, verifyJws } from './jws.js';
import { leafHash } from './merkle.js';
import type { SigningKey, TrustedKey } from './signing-keys.js';

/** What a certificate was asked for: documents, folders or files, a person's uploads, or a person's own erasures. */
export interface Subject {
  kind: 'documents' | 'items' | 'uploader' | 'eraser';
  ids: string[];
  /** Only for an eraser: erasures from this time on. */
  from?: string | undefined;
}

/** What the vault signs in a certificate of erasure. The erasures themselves are entries of the log. */
export interface ErasureStatement {
  v: 1;
  origin: string;
  issuedAt: string;
  subject: Subject;
  /** How many entries follow, and their `EntriesHash`. */
  entries: number;
  entriesSha256: string;
  /** How many documents of the subject are not erased. Null where the certificate makes no such claim. */
  remaining: number | null;
  /** The emails that those who erased had at the time, by user id. */
  people: Record<string, string>;
  notice: string;
}

export const ERASURE_NOTICE =
  'The vault has destroyed its key to each of these documents. Backups from before an erasure may still hold that key.';

const TYPE = 'cryptguard-erasure';

export function signStatement(statement: Omit<ErasureStatement, 'v' | 'notice'>, key: SigningKey): Promise<string> {
  const payload: ErasureStatement = { v: 1, ...statement, notice: ERASURE_NOTICE };
  return signJws(payload, key, TYPE);
}

export function verifyStatement(jws: string, trusted: readonly TrustedKey[]): ErasureStatement {
  return verifyJws(jws, trusted, TYPE);
}

/** SHA-256 over the leaf hashes of a certificate's entries, in their order. It ties the statement to exactly those. */
export class EntriesHash {
  count = 0;
  private readonly hash = createHash('sha256');

  add(leaf: string): void {
    this.count += 1;
    this.hash.update(leafHash(leaf));
  }

  finish(): string {
    return this.hash.digest('hex');
  }
}
