import type { BlobStore, OpenBlob } from '../../blobs/blob-store.js';
import { blobSize, HEADER_BYTES } from '../../crypto/chunked-cipher.js';
import { isReceiptFor, type Receipt, verifyReceipt } from '../../crypto/receipt.js';
import type { SigningKeys } from '../../crypto/signing-keys.js';
import { type Cancellation, VaultError } from '../../errors.js';
import type { DocumentRow } from '../tables.js';
import type { Bulk } from './bulk.js';
import { hashBlob, SmallBlob } from './read-blob.js';

export interface VerifyContext {
  blobs: Pick<BlobStore, 'open'>;
  signing: SigningKeys;
  bulk: Bulk;
  verifications?: RecentVerifications;
}

export interface VerifiedBlob {
  /** The caller closes it. */
  blob: OpenBlob;
  header: Buffer;
  /** When the hash was taken, if an earlier verification stood in for a new one. */
  reusedFrom: Date | undefined;
}

export interface VerifyOptions {
  signal?: Cancellation | undefined;
  /** Whether a recent verification of the same unchanged blob will do. */
  mayReuse?: boolean;
}

/** Checks the receipt's signature, that it speaks of this row, and that the stored bytes are the signed ones. */
export async function verifyBlob(
  vault: VerifyContext,
  document: DocumentRow,
  { signal, mayReuse = false }: VerifyOptions = {},
): Promise<VerifiedBlob> {
  const receipt = await verifiedReceipt(document, vault.signing);
  let blob = await vault.blobs.open(document.id);
  if (!blob) throw tampered('The blob is missing.');
  try {
    if (blob.size !== blobSize(receipt.size)) {
      throw tampered(`The blob has ${blob.size} bytes, not the ${blobSize(receipt.size)} that were signed.`);
    }
    blob = await SmallBlob.of(blob);
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    await blob.read(header, 0, HEADER_BYTES);

    const reusedFrom = mayReuse ? vault.verifications?.find(document.id, blob) : undefined;
    if (!reusedFrom) {
      const started = new Date();
      vault.verifications?.forget(document.id);
      const found = await hashBlob(vault.bulk, blob, signal);
      if (found !== receipt.ciphertextSha256) throw tampered("The blob's hash is not the one that was signed.");
      vault.verifications?.add(document.id, blob, started);
    }
    return { blob, header, reusedFrom };
  } catch (error) {
    await blob.close();
    throw error;
  }
}

export async function verifiedReceipt(document: DocumentRow, signing: SigningKeys): Promise<Receipt> {
  const receipt = await verifyReceipt(document.receipt, signing.trusted);
  if (!isReceiptFor(receipt, document)) throw tampered('The receipt belongs to another document.');
  return receipt;
}

const MAX_REMEMBERED = 10_000;

/** The blobs that this node hashed within the window. A window of 0 remembers nothing. */
export class RecentVerifications {
  private readonly recent = new Map<string, { version: string; at: Date }>();

  constructor(private readonly windowMs: number) {}

  find(id: string, blob: OpenBlob): Date | undefined {
    const found = this.recent.get(id);
    return found?.version === blob.version && Date.now() - found.at.getTime() < this.windowMs ? found.at : undefined;
  }

  add(id: string, { version }: OpenBlob, at: Date): void {
    if (this.windowMs === 0) return;
    if (this.recent.size >= MAX_REMEMBERED) this.forget(this.recent.keys().next().value as string);
    this.recent.set(id, { version, at });
  }

  forget(id: string): void {
    this.recent.delete(id);
  }
}

function tampered(finding: string): VaultError {
  return new VaultError('integrity_failure', finding);
}
