import { createHash } from 'node:crypto';
import { z } from 'zod';
import { type Checkpoint, verifyCheckpoint } from '../../crypto/checkpoint.js';
import { documentContext, Encryptor, STORED_CHUNK_BYTES } from '../../crypto/chunked-cipher.js';
import { Chunker } from '../../crypto/chunker.js';
import { isUploadOf, type Receipt, verifyReceipt } from '../../crypto/receipt.js';
import type { TrustedKey } from '../../crypto/signing-keys.js';
import type { Entry } from '../entry.js';
import {
  type Attestation,
  Attestations,
  EVIDENCE_FORMAT,
  ProvenEntry,
  parseAs,
  unproven,
  verifyProvenEntry,
} from './proven-entry.js';

export { EVIDENCE_FORMAT };

export const Evidence = z.object({
  format: z.literal(EVIDENCE_FORMAT),
  documentId: z.guid(),
  receipt: z.string(),
  key: z.base64().length(44).describe("The document's data key"),
  salt: z.base64().length(32),
  checkpoint: z.string(),
  attestations: Attestations.optional(),
  entries: z.array(ProvenEntry),
});

/** A receipt, and the entry of its upload as proven under a checkpoint. */
export interface ProvenUpload {
  jws: string;
  receipt: Receipt;
  entry: Entry;
  index: number;
}

export interface Custody {
  receipt: Receipt;
  checkpoint: Checkpoint;
  note: string;
  attestations: Attestation[];
  entries: (Entry & { index: number })[];
  uploadIndex: number;
  upload: ProvenUpload;
}

/** Proves that `file` is what the receipt's uploader stored, and that each entry is in the signed log. */
export async function verifyEvidence(json: string, file: AsyncIterable<Uint8Array>, keys: readonly TrustedKey[]) {
  const bundle = parseAs(Evidence, json, 'The bundle');
  const receipt = verifyReceipt(bundle.receipt, keys);
  if (receipt.documentId !== bundle.documentId) throw unproven('The receipt belongs to another document.');
  const checkpoint = verifyCheckpoint(bundle.checkpoint, keys);

  const entries = bundle.entries.map((proven) => ({ ...verifyProvenEntry(proven, checkpoint), index: proven.index }));
  entries.forEach(({ id, index, documentId }, n) => {
    if (documentId !== receipt.documentId) throw unproven(`Entry ${index} belongs to another document.`);
    if (id <= (entries[n - 1]?.id ?? '')) throw unproven(`Entry ${index} is repeated or out of order.`);
  });
  const upload = entries.find((entry) => isUploadOf(receipt, entry));
  if (!upload) throw unproven('The bundle has no upload entry that agrees with the receipt.');

  const [key, salt] = [Buffer.from(bundle.key, 'base64'), Buffer.from(bundle.salt, 'base64')];
  const { size, sha256 } = await encryptAgain(file, new Encryptor(key, documentContext(receipt.documentId), salt));
  if (size !== receipt.size) {
    throw unproven(`The file is not the one that was uploaded: it has ${size} bytes, the upload had ${receipt.size}.`);
  }
  if (sha256 !== receipt.ciphertextSha256) {
    throw unproven(
      "The file is not the one that was uploaded: under the bundle's key it does not give the signed hash.",
    );
  }
  const { checkpoint: note, attestations = [] } = bundle;
  const proven = { jws: bundle.receipt, receipt, entry: upload, index: upload.index };
  return {
    receipt,
    checkpoint,
    note,
    attestations,
    entries,
    uploadIndex: upload.index,
    upload: proven,
  } satisfies Custody;
}

/** The blob commits to its key, so no other pair of key and file can give the same hash. */
async function encryptAgain(file: AsyncIterable<Uint8Array>, encryptor: Encryptor) {
  const hash = createHash('sha256').update(encryptor.header);
  const stored = Buffer.alloc(STORED_CHUNK_BYTES);
  const add = (chunk: Uint8Array) => hash.update(stored.subarray(0, encryptor.encrypt(chunk, stored, 0)));
  const chunker = new Chunker();
  let size = 0;
  for await (const piece of file) {
    size += piece.length;
    for (const chunk of chunker.split(piece)) add(chunk);
  }
  return { size, sha256: add(chunker.last()).digest('hex') };
}
