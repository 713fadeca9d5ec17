import canonicalize from 'canonicalize';
import { v7 as uuidV7 } from 'uuid';
import { seal, sealMatches } from '../crypto/seal.js';
import type { Condition } from '../db/insert.js';
import { hasCode, VaultError } from '../errors.js';

export const ACTIONS = [
  'session.create',
  'session.delete',
  'session.expire',
  'account.view',
  'password.change',
  'password.reset',
  'totp.enrol',
  'totp.disable',
  'api_key.create',
  'api_key.view',
  'api_key.revoke',
  'api_key.expire',
  'user.create',
  'user.view',
  'user.update',
  'user.delete',
  'user.import',
  'user.hand_over',
  'role.create',
  'role.view',
  'role.update',
  'role.delete',
  'department.create',
  'department.view',
  'department.update',
  'department.delete',
  'document.upload',
  'document.list',
  'document.view',
  'document.update',
  'document.download',
  'document.transfer',
  'document.share',
  'document.unshare',
  'document.hold',
  'document.release',
  'document.retain',
  'document.set_expiry',
  'document.set_watermark',
  'document.delete',
  'upload.create',
  'upload.view',
  'upload.append',
  'upload.terminate',
  'upload.expire',
  'document.file',
  'document.hand_over',
  'folder.create',
  'folder.list',
  'folder.export',
  'folder.limit_versions',
  'file.create',
  'file.set_version',
  'file.follow_version',
  'item.view',
  'item.search',
  'item.move',
  'item.copy',
  'item.grant',
  'item.revoke',
  'item.hold',
  'item.release',
  'item.retain',
  'item.trash',
  'item.restore',
  'item.erase',
  'item.hand_over',
  'item.lock',
  'item.renew_lock',
  'item.unlock',
  'item.break_lock',
  'item.set_properties',
  'item.merge',
  'drive.look',
  'link.create',
  'link.view',
  'link.revoke',
  'link.expire',
  'drop_link.create',
  'drop_link.revoke',
  'drop_link.deliver',
  'erasure.resume',
  'erasure.certify',
  'erasure.undo',
  'evidence.export',
  'watermark.check',
  'watermark.trace',
  'audit.read',
  'audit.export',
  'audit.resume',
  'audit.restart',
  'alert.raise',
  'alert.deliver',
  'seal.failure',
  'seal.void',
  'seal.repair',
  'segment_list.reject',
  'keys.view',
  'keys.rotate',
  'keys.rewrap',
  'keys.cancel_rotation',
  'keys.revoke',
  'keys.replace_secret',
  'vault.create',
  'vault.upgrade',
  'vault.verify',
  'vault.backup',
  'vault.restore',
  'vault.accept_access',
  'key_service.fail',
  'key_service.recover',
  'storage.fail',
  'storage.recover',
  'blob.sweep',
  'blob.move',
] as const;
export type Action = (typeof ACTIONS)[number];

export const OUTCOMES = ['success', 'denied', 'integrity_failure', 'error'] as const;
export type Outcome = (typeof OUTCOMES)[number];

const REFUSALS = [401, 403, 404, 410, 429];

export function outcomeOf(error: unknown): Outcome {
  if (hasCode(error, 'integrity_failure')) return 'integrity_failure';
  if (error instanceof VaultError && REFUSALS.includes(error.status)) return 'denied';
  return hasCode(error, 'document_held', 'document_retained', 'last_admin', 'quota_exceeded') ? 'denied' : 'error';
}

/** Who is acting, as far as is known. */
export interface Actor {
  userId: string | null;
  address: string | null;
  requestId: string | null;
  apiKeyId?: string;
  linkId?: string;
  /** For an actor who has rights: that they have lost none. The recorder checks it as it commits. */
  condition?: Condition;
}

/** The vault's own jobs, and commands run by whoever holds its keys. */
export const OPERATOR: Readonly<Actor> = { userId: null, address: null, requestId: null };

/** Ids, counts and codes only: never a file name or a secret. */
export type Details = Record<string, string | number | boolean | null | string[] | undefined>;

export interface AuditEvent {
  action: Action;
  outcome?: Outcome;
  documentId?: string | null;
  details?: Details;
}

export interface Entry extends Omit<Actor, 'condition'> {
  v: 1;
  /** A version 7 UUID that starts with `at`, so that id order is time order. */
  id: string;
  at: string;
  action: Action;
  outcome: Outcome;
  documentId: string | null;
  details: Details;
  /** The sealed rows that this change made and retired. Replaying them gives today's access. */
  seals?: SealChanges;
}

export interface SealChanges {
  added: string[];
  removed: string[];
  /** Names under which no row may stand any more, whatever its seal. */
  ended?: string[];
  /** Such names that may be used again. */
  reopened?: string[];
}

/** A row of `audit_logs`. `entry` is canonical JSON (RFC 8785), and is the tree's leaf byte for byte. */
export interface EntryRow {
  id: string;
  entry: string;
  seal: Buffer;
}

export function newEntry(actor: Actor, event: AuditEvent, seals?: SealChanges, id = uuidV7()): Entry {
  const { userId, address, requestId, apiKeyId, linkId } = actor;
  const { action, outcome = 'success', documentId = null, details = {} } = event;
  const at = new Date(Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16)).toISOString();
  return { v: 1, id, at, action, outcome, userId, documentId, address, requestId, apiKeyId, linkId, details, seals };
}

/** The lowest id that an entry made at `time` can have. */
export function firstIdAt(time: Date): string {
  const hex = Math.max(0, time.getTime()).toString(16).padStart(12, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8)}-0000-0000-000000000000`;
}

export function toEntryRow(sealKey: Buffer, entry: Entry): EntryRow {
  const text = canonicalize(entry) as string;
  return { id: entry.id, entry: text, seal: entrySeal(sealKey, entry.id, text) };
}

export function entrySeal(sealKey: Buffer, id: string, text: string): Buffer {
  return seal(sealKey, ['audit_logs', id, text]);
}

export function hasGoodSeal(sealKey: Buffer, row: EntryRow): boolean {
  return sealMatches(sealKey, ['audit_logs', row.id, row.entry], row.seal);
}
