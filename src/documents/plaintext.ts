import type { Permission } from '../access/permissions.js';
import { authorise, noSuch, type Rights } from '../access/policy.js';
import type { Actor, AuditEvent, Entry } from '../audit/entry.js';
import { Decryptor, documentContext, SALT_BYTES } from '../crypto/chunked-cipher.js';
import { hasCode, VaultError } from '../errors.js';
import type { Document } from './catalogue.js';
import type { DocumentContext } from './context.js';
import { type ByteRange, decryptBlob } from './transfer/read-blob.js';
import { type VerifyOptions, verifyBlob } from './verify-blob.js';

/** Who wants a document opened, by what right, and how the log is to record it. */
export interface Purpose extends VerifyOptions {
  actor: Actor;
  /** The actor's own, or for a link those of its creator. */
  rights: Rights;
  permission: Permission;
  event: Pick<AuditEvent, 'action' | 'details'>;
  /** Commits the entry, for a purpose that must change something in the same transaction. */
  record?: ((event: AuditEvent) => Promise<Entry>) | undefined;
}

export interface Plaintext {
  entry: Entry;
  dataKey: Buffer;
  salt: Buffer;
  /** Each piece is valid only until the next is asked for. */
  read(range?: ByteRange): AsyncIterable<Buffer>;
  readAll(): Promise<Buffer>;
}

/**
 * The one way to a document's plaintext or data key.
 * Policy, signature, hash, key and audit entry come first, in that order. If any of them fails, `use` never runs.
 */
export async function withPlaintext<T>(
  vault: DocumentContext,
  document: Document,
  purpose: Purpose,
  use: (plaintext: Plaintext) => Promise<T>,
): Promise<T> {
  const { id: documentId, size, masterKeyId, wrappedKey } = document;
  const { actor, event, record = (event) => vault.audit.record(actor, event) } = purpose;
  const context = documentContext(documentId);

  authorise(purpose.rights, purpose.permission, document);
  const { blob, header, reusedFrom } = await verifyBlob(vault, document, purpose).catch(
    unlessErased(vault, documentId),
  );
  try {
    if (!masterKeyId || !wrappedKey) throw new VaultError('integrity_failure', 'The wrapped data key is missing.');
    const dataKey = await vault.ring.unwrap({ masterKeyId, bytes: wrappedKey }, context);
    const decryptor = new Decryptor(dataKey, context, header);

    const verification = reusedFrom
      ? { verification: 'reused', verifiedAt: reusedFrom.toISOString() }
      : { verification: 'full' };
    const entry = await record({ action: event.action, documentId, details: { ...event.details, ...verification } });

    const read = (range = { start: 0, end: size }) => decryptBlob(vault.bulk, blob, decryptor, size, range);
    return await use({
      entry,
      dataKey,
      salt: header.subarray(0, SALT_BYTES),
      read,
      readAll: () => collect(read(), size),
    });
  } finally {
    await blob.close();
  }
}

/** A blob that vanished because its document was deleted a moment ago is not tampering. */
function unlessErased({ catalogue }: DocumentContext, id: string) {
  return async (error: unknown): Promise<never> => {
    if (hasCode(error, 'integrity_failure') && (await catalogue.unchecked(id))?.erasedAt) throw noSuch('document');
    throw error;
  };
}

async function collect(pieces: AsyncIterable<Buffer>, size: number): Promise<Buffer> {
  const whole = Buffer.alloc(size);
  let filled = 0;
  for await (const piece of pieces) filled += piece.copy(whole, filled);
  return whole;
}
