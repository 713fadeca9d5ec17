import type { BlobStore, OpenBlob } from '../../blobs/blob-store.js';
import { blobSize } from '../../crypto/chunked-cipher.js';
import type { SignedBlob } from '../../crypto/segments.js';
import { VaultError } from '../../errors.js';

/** Opens a blob that must exist and have the size that was signed. The caller closes it. */
export async function openBlob(blobs: Pick<BlobStore, 'open'>, { id, size }: SignedBlob): Promise<OpenBlob> {
  const blob = await blobs.open(id);
  if (!blob) throw tampered('The blob is missing.');
  if (blob.size === blobSize(size)) return blob;
  await blob.close();
  throw tampered(`The blob has ${blob.size} bytes, not the ${blobSize(size)} that were signed.`);
}

export function assertWholeHash(found: string, { ciphertextSha256 }: SignedBlob): void {
  if (found !== ciphertextSha256) throw tampered("The blob's hash is not the one that was signed.");
}

export function tampered(finding: string): VaultError {
  return new VaultError('integrity_failure', finding);
}
