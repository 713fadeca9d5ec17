import { timingSafeEqual } from 'node:crypto';
import { noSuch } from '../../access/policy.js';
import type { Actor, AuditEvent } from '../../audit/entry.js';
import type { Sql } from '../../db/database.js';
import { hasCode, VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import { decodeHeader } from '../../text/decode.js';
import type { DocumentContext } from '../context.js';
import type { Clearance } from '../download.js';
import { LINKS, type LinkRow } from '../tables.js';
import { SELECT_LINKS, tokenOf } from './links.js';

/** The link that a token stands for, if the token is authentic. It may have expired. */
export async function findLink(vault: DocumentContext, token: string): Promise<LinkRow> {
  const bytes = Buffer.from(/^[\w-]{64}$/.test(token) ? token : '', 'base64url');
  const link = bytes.length > 0 ? await readLink(vault.db, bytes.toString('hex', 0, 16)) : undefined;
  if (!link || !vault.seals.intact(LINKS, link) || !timingSafeEqual(bytes, tokenOf(vault, link))) throw noSuch('link');
  return link;
}

/** A link works only while its creator may still read the document. `password` is the bytes that were sent. */
export async function redeemLink(
  vault: DocumentContext,
  actor: Actor,
  link: LinkRow,
  password?: Buffer,
): Promise<Clearance> {
  assertUsable(link);
  if (link.passwordHash !== null) await checkPassword(vault, actor, link, password);

  const { rights, document } = await lentBy(vault, link).catch(hideRefusal);
  const visitor = { ...actor, condition: rights.condition };
  const record = (event: AuditEvent) => spend(vault, visitor, link.id, event).catch(hideRefusal);
  return { actor, rights, permission: 'links:create', document, record };
}

/** An outsider learns nothing of what became of the link's creator. */
function hideRefusal(error: unknown): never {
  throw hasCode(error, 'unauthenticated', 'forbidden', 'not_found', 'broken_seal') ? noSuch('link') : error;
}

async function lentBy({ principals, catalogue, seals }: DocumentContext, link: LinkRow) {
  const rights = await principals.ofLender(link.creatorId, link.apiKeyId);
  if (!rights) throw noSuch('link');
  if (link.epoch !== rights.keyEpoch) {
    seals.report(LINKS, link, 'old');
    throw noSuch('link');
  }
  return { rights, document: await catalogue.get(rights, 'links:create', link.documentId) };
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

async function checkPassword({ limits, passwords }: DocumentContext, actor: Actor, link: LinkRow, password?: Buffer) {
  if (!password?.length)
    throw new VaultError('link_password_required', 'This link needs a password. Send it with HTTP Basic.');
  await limits.guess(`link ${link.id}`, actor.address, async () => {
    // An earlier release stored U+FFFD for each Latin-1 byte of a password. Its links still open with those bytes.
    for (const reading of new Set([decodeHeader(password), password.toString()])) {
      if (await passwords.matches(link.passwordHash, reading)) return;
    }
    throw new VaultError('link_password_required', 'The password is wrong.');
  });
}

function assertUsable({ expiresAt, maxDownloads, downloads }: LinkRow): void {
  if (expiresAt.getTime() <= Date.now()) throw new VaultError('link_expired', 'This link has expired.');
  if (maxDownloads !== null && downloads >= maxDownloads) throw new VaultError('link_expired', 'This link is used up.');
}

async function readLink(sql: Sql, id: string, locking: '' | 'for update' = ''): Promise<Sealed<LinkRow> | undefined> {
  const [link] = await sql.query<Sealed<LinkRow>>(`${SELECT_LINKS} where id = $1 ${locking}`, [id]);
  return link;
}
