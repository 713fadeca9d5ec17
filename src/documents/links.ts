import { timingSafeEqual } from 'node:crypto';
import { parse as uuidToBytes, v7 as uuidV7 } from 'uuid';
import { decide, noSuch } from '../access/policy.js';
import type { Caller } from '../access/principals.js';
import { columnsOf, type Sealed } from '../access/seals.js';
import type { Actor, AuditEvent } from '../audit/entry.js';
import { seal } from '../crypto/seal.js';
import type { Sql } from '../db/database.js';
import { FIRST_ID, type Page, type PageRequest, toPage } from '../db/page.js';
import { hasCode, VaultError } from '../errors.js';
import type { DocumentContext } from './context.js';
import type { Grant } from './download.js';
import { LINKS, type LinkRow } from './tables.js';

export interface NewLink {
  expiresInSeconds: number;
  maxDownloads?: number | undefined;
  password?: string | undefined;
}

export type Link = Omit<LinkRow, 'passwordHash' | 'apiKeyId'> & { hasPassword: boolean };

const SELECT = `select ${columnsOf(LINKS)} from links`;

/** The token is returned here and stored nowhere. */
export async function createLink(vault: DocumentContext, caller: Caller, documentId: string, wanted: NewLink) {
  const { audit, catalogue, seals, passwords } = vault;
  const createdAt = new Date();
  const link: LinkRow = {
    id: uuidV7(),
    documentId,
    creatorId: caller.userId,
    apiKeyId: caller.apiKeyId ?? null,
    passwordHash: wanted.password === undefined ? null : await passwords.hash(wanted.password),
    maxDownloads: wanted.maxDownloads ?? null,
    downloads: 0,
    expiresAt: new Date(createdAt.getTime() + wanted.expiresInSeconds * 1000),
    createdAt,
  };
  await audit.transaction(caller, async (change) => {
    await catalogue.lock(change, caller, 'links:create', documentId);
    seals.insert(change, LINKS, link);
    const { id: linkId, expiresAt, maxDownloads, hasPassword } = view(link);
    const details = { linkId, expiresAt: expiresAt.toISOString(), maxDownloads, hasPassword };
    change.record({ action: 'link.create', documentId, details });
  });
  return { ...view(link), token: tokenOf(vault, link).toString('base64url') };
}

export async function listLinks(
  vault: DocumentContext,
  caller: Caller,
  documentId: string,
  page: PageRequest,
): Promise<Page<Link>> {
  await vault.catalogue.get(caller, 'links:create', documentId);
  const rows = await vault.db.query<LinkRow>(`${SELECT} where document_id = $1 and id > $2 order by id limit $3`, [
    documentId,
    page.cursor ?? FIRST_ID,
    page.limit + 1,
  ]);
  return toPage(rows.map(view), page.limit);
}

/** Anyone's link for those who may share the document; otherwise only one's own. */
export function revokeLink(vault: DocumentContext, caller: Caller, documentId: string, id: string): Promise<void> {
  return vault.audit.transaction(caller, async (change) => {
    const document = await vault.catalogue.lock(change, caller, 'links:create', documentId);
    const own = decide(caller, 'documents:share', document) === 'allow' ? {} : { creatorId: caller.userId };
    if ((await vault.seals.remove(change, LINKS, { id, documentId, ...own })) === 0) throw noSuch('link');
    change.record({ action: 'link.revoke', documentId, details: { linkId: id } });
  });
}

/** The link that a token stands for, if the token is authentic. It may have expired. */
export async function findLink(vault: DocumentContext, token: string): Promise<LinkRow> {
  const bytes = Buffer.from(/^[\w-]{64}$/.test(token) ? token : '', 'base64url');
  const link = bytes.length > 0 ? await readLink(vault.db, bytes.toString('hex', 0, 16)) : undefined;
  if (!link || !vault.seals.intact(LINKS, link) || !timingSafeEqual(bytes, tokenOf(vault, link))) throw noSuch('link');
  return link;
}

/** A link lends out its creator's rights as they are now, so it dies with them. */
export async function redeemLink(
  vault: DocumentContext,
  actor: Actor,
  link: LinkRow,
  password?: string,
): Promise<Grant> {
  const { principals, catalogue } = vault;
  assertUsable(link);
  if (link.passwordHash !== null) await checkPassword(vault, actor, link, password);

  const rights = await (link.apiKeyId ? principals.ofApiKey(link.apiKeyId) : principals.ofUser(link.creatorId));
  if (!rights) throw noSuch('link');
  const document = await catalogue.get(rights, 'links:create', link.documentId).catch((error) => {
    throw hasCode(error, 'forbidden', 'not_found') ? noSuch('link') : error;
  });
  return {
    actor,
    rights,
    permission: 'links:create',
    document,
    record: (event) => spend(vault, actor, link.id, event),
  };
}

/** Counts the download in the transaction that logs it, under the link's lock, so the count is exact. */
function spend({ audit, seals }: DocumentContext, actor: Actor, id: string, event: AuditEvent) {
  return audit.transaction(actor, async (change) => {
    const link = await readLink(change, id, 'for update');
    if (link?.id !== id) throw noSuch('link');
    assertUsable(link);
    await seals.update(change, LINKS, link, { downloads: link.downloads + 1 });
    return change.record({ ...event, details: { ...event.details, linkCreatorId: link.creatorId } });
  });
}

async function checkPassword({ limits, passwords }: DocumentContext, actor: Actor, link: LinkRow, password?: string) {
  if (!password) throw new VaultError('link_password_required', 'This link needs a password. Send it with HTTP Basic.');
  await limits.guess(`link ${link.id}`, actor.address, async () => {
    if (await passwords.matches(link.passwordHash, password)) return;
    throw new VaultError('link_password_required', 'The password is wrong.');
  });
}

function assertUsable({ expiresAt, maxDownloads, downloads }: LinkRow): void {
  if (expiresAt.getTime() <= Date.now()) throw new VaultError('link_expired', 'This link has expired.');
  if (maxDownloads !== null && downloads >= maxDownloads) throw new VaultError('link_expired', 'This link is used up.');
}

async function readLink(sql: Sql, id: string, locking: '' | 'for update' = ''): Promise<Sealed<LinkRow> | undefined> {
  const [link] = await sql.query<Sealed<LinkRow>>(`${SELECT} where id = $1 ${locking}`, [id]);
  return link;
}

/** The link's id, then an HMAC that binds it to one purpose, one document and one expiry. */
function tokenOf({ keys }: DocumentContext, { id, documentId, expiresAt }: LinkRow): Buffer {
  return Buffer.concat([uuidToBytes(id), seal(keys.link, ['download', id, documentId, expiresAt])]);
}

function view({
  id,
  documentId,
  creatorId,
  passwordHash,
  maxDownloads,
  downloads,
  expiresAt,
  createdAt,
}: LinkRow): Link {
  return {
    id,
    documentId,
    creatorId,
    hasPassword: passwordHash !== null,
    maxDownloads,
    downloads,
    expiresAt,
    createdAt,
  };
}
