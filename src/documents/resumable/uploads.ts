import { v7 as uuidV7 } from 'uuid';
import type { Caller } from '../../access/credentials/principals.js';
import { type Actor, OPERATOR } from '../../audit/entry.js';
import { lock } from '../../db/database.js';
import { type Cancellation, VaultError } from '../../errors.js';
import type { DocumentContext } from '../context.js';
import { assertRoomFor } from '../quota.js';
import { fileTooLarge } from '../transfer/staging.js';
import { assertMayUpload, type UploadOptions } from '../upload.js';
import { Lease } from './lease.js';
import { forgetPieces, removePieceBlobs } from './pieces.js';
import { encryptState, readUpload, type Upload } from './state.js';

const SETTLE_MS = 2000;

/** What an upload is to become. */
export interface Intent {
  name: string;
  contentType: string;
  options: UploadOptions;
}

/** Refuses now what would be refused at the end. The whole length is held of the quota until the upload ends. */
export async function createUpload(
  vault: DocumentContext,
  caller: Caller,
  length: number,
  declaration: string,
  intent: Intent,
): Promise<Upload> {
  const { audit, keys, settings } = vault;
  if (length > settings.maxFileBytes) throw fileTooLarge(settings.maxFileBytes);
  await assertMayUpload(vault, caller, intent.name, intent.options);

  const id = uuidV7();
  const ownerId = caller.userId;
  const expiresAtMs = Date.now() + settings.uploadExpiryMs;
  const upload = { id, ownerId, length, offset: 0, pieces: 0, expiresAtMs, declaration };
  await audit.transaction(caller, async (change) => {
    await lock(change, `quota/${ownerId}`);
    const open = await change.query('select from uploads where owner_id = $1 and not finished and expires_at > $2', [
      ownerId,
      new Date(),
    ]);
    if (open.length >= settings.maxOpenUploads) {
      const message = `You have ${open.length} unfinished uploads, which is the limit. Finish or end some first.`;
      throw new VaultError('too_many_uploads', message);
    }
    await assertRoomFor(change, caller, length);
    const state = encryptState(keys, upload);
    change.insert('uploads', {
      id,
      ownerId,
      state,
      length,
      staged: 0,
      finished: false,
      expiresAt: new Date(expiresAtMs),
      leaseWanted: false,
    });
    change.record({ action: 'upload.create', details: { uploadId: id, length } });
  });
  return upload;
}

export async function getUpload(vault: DocumentContext, { userId }: Caller, id: string): Promise<Upload> {
  await readUpload(vault, vault.db, userId, id);
  await Lease.waitBriefly(vault.db, id, SETTLE_MS);
  return readUpload(vault, vault.db, userId, id);
}

/** The caller's unfinished uploads, oldest first. */
export async function listUploads(vault: DocumentContext, { userId }: Caller): Promise<Upload[]> {
  return vault.db.snapshot(async (sql) => {
    const open = 'select id from uploads where owner_id = $1 and not finished and expires_at > $2 order by id';
    const uploads: Upload[] = [];
    // A moment ahead, so that none expires between the two queries.
    for (const { id } of await sql.query<{ id: string }>(open, [userId, new Date(Date.now() + SETTLE_MS)])) {
      uploads.push(await readUpload(vault, sql, userId, id));
    }
    return uploads;
  });
}

/** A request that is still writing then fails at its next commit. A document that was made stays. */
export async function terminateUpload(vault: DocumentContext, caller: Caller, id: string): Promise<void> {
  await readUpload(vault, vault.db, caller.userId, id);
  await removeUpload(vault, caller, id, 'upload.terminate');
}

/** Removes the uploads that were abandoned, and forgets those that finished long ago. */
export async function removeExpiredUploads(vault: DocumentContext, signal?: Cancellation): Promise<void> {
  const { db } = vault;
  const isOver = 'expires_at < $1 and (leased_until > now()) is not true';
  await db.query(`delete from uploads where finished and ${isOver}`, [new Date()]);
  for (const { id } of await db.query<{ id: string }>(`select id from uploads where ${isOver}`, [new Date()])) {
    signal?.throwIfAborted();
    await removeUpload(vault, OPERATOR, id, 'upload.expire');
  }
}

export async function removeUpload(
  vault: DocumentContext,
  actor: Actor,
  id: string,
  action: 'upload.terminate' | 'upload.expire',
): Promise<void> {
  const blobIds = await vault.audit.transaction(actor, async (change) => {
    await change.query('select from uploads where id = $1 for update', [id]);
    const blobIds = await forgetPieces(vault, change, id);
    await change.query('delete from uploads where id = $1', [id]);
    change.record({ action, details: { uploadId: id } });
    return blobIds;
  });
  await removePieceBlobs(vault, blobIds);
}
