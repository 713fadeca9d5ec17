import type { Details, Entry } from '../entry.js';
import type { Labels } from './labels.js';
import { bytes, describeAlert, moment, number } from './wording.js';

type Phrase = string | false | null | undefined | 0;

const CHECKS: Record<string, string> = {
  full: 'signature and hash verified',
  segments: 'signature verified, and each part checked before it was sent',
  reused: 'earlier verification reused',
};

const ERASURES: Record<string, string> = {
  request: 'on request',
  expiry: 'on expiry',
  trash: 'from the trash',
  version_limit: 'past the limit of versions',
};

/**
 * The details that matter to an auditor, as short phrases. The exports hold the rest.
 * A phrase may hold someone's text, so a page must set each apart from its neighbours, as `bdi` does.
 */
export function describeEntry(entry: Entry, labels: Labels): string[] {
  if (entry.action === 'alert.raise') return [describeAlert(entry)];
  const { details } = entry;
  const nameOf = (id: unknown) =>
    labels.person(String(id), entry.at)?.email ?? labels.groups.get(String(id)) ?? String(id);
  const phrases = [
    ...ofContent(details, labels),
    ...ofAccounts(entry, nameOf),
    ...ofAccess(entry, nameOf),
    ...ofLinks(details),
    ...ofErasure(entry, labels),
    details.problem && String(details.problem),
    details.code && String(details.code).replaceAll('_', ' '),
  ];
  return phrases.filter((phrase): phrase is string => Boolean(phrase));
}

function ofContent(details: Details, { items }: Labels): Phrase[] {
  const { version, fromId, parentId, renamed, size, bytesSent, range, verification, markId } = details;
  return [
    version && `version ${version}`,
    fromId && `into ${items.get(String(parentId)) ?? parentId}`,
    renamed && 'renamed',
    typeof size === 'number' && bytes(size),
    typeof bytesSent === 'number' && `${bytes(bytesSent)} sent`,
    range && `bytes ${range}`,
    verification && CHECKS[String(verification)],
    markId && 'watermarked',
  ];
}

function ofAccounts({ action, details }: Entry, nameOf: (id: unknown) => string): Phrase[] {
  const { targetUserId, roleId, departmentIds, disabled, quotaBytes, permissions, requireTotp, count } = details;
  const departments = targetUserId && Array.isArray(departmentIds) ? departmentIds.map(nameOf) : undefined;
  return [
    targetUserId && roleId && `role ${nameOf(roleId)}`,
    departments && (departments.length > 0 ? `in ${departments.join(', ')}` : 'in no department'),
    disabled !== undefined && (disabled ? 'disabled' : 'enabled'),
    details.emailChanged && 'new email',
    details.nameChanged && 'new name',
    details.fromClaims && 'set by single sign-on',
    details.removeTotp && 'second factor removed',
    details.confirmed === false && 'not yet confirmed',
    Array.isArray(permissions) && (permissions.length > 0 ? permissions.join(', ') : 'no permissions'),
    requireTotp && 'needs a second factor',
    typeof quotaBytes === 'number' && `quota ${bytes(quotaBytes)}`,
    targetUserId && quotaBytes === null && "the role's quota",
    action === 'user.import' && typeof count === 'number' && counted(count, 'user'),
    details.dryRun && 'dry run',
  ];
}

function ofAccess({ action, details }: Entry, nameOf: (id: unknown) => string): Phrase[] {
  const { subjectId, level, departmentId, departmentIds, grants, fromUserId, toUserId } = details;
  const sharedWith = action.startsWith('document.') ? [departmentId ?? departmentIds ?? []].flat() : [];
  // Other entries repeat the grants that an item had before.
  const firstGrants = action.endsWith('.create') && Array.isArray(grants) ? grants : [];
  return [
    subjectId && (level ? `${level} for ${nameOf(subjectId)}` : `from ${nameOf(subjectId)}`),
    ...firstGrants.map((grant) => grant.split(':')).map(([id, level]) => `${level} for ${nameOf(id)}`),
    sharedWith.length > 0 && `department ${sharedWith.map(nameOf).join(', ')}`,
    fromUserId && action !== 'user.hand_over' && `from ${nameOf(fromUserId)}`,
    toUserId && `to ${nameOf(toUserId)}`,
  ];
}

function ofLinks({ linkId, maxDownloads, maxFiles, maxBytes, hasPassword, files, bytes: sent }: Details): Phrase[] {
  return [
    linkId && `link ${shortId(String(linkId))}`,
    typeof maxDownloads === 'number' && `at most ${counted(maxDownloads, 'download')}`,
    typeof maxFiles === 'number' && `at most ${counted(maxFiles, 'file')}`,
    typeof maxBytes === 'number' && `at most ${bytes(maxBytes)}`,
    hasPassword !== undefined && (hasPassword ? 'with a password' : 'no password'),
    typeof files === 'number' && counted(files, 'file'),
    typeof files === 'number' && typeof sent === 'number' && bytes(sent),
  ];
}

function ofErasure({ action, details }: Entry, { items }: Labels): Phrase[] {
  const { retainUntil, expiresAt, erasesAt, reason, holdId, itemId } = details;
  return [
    holdId && holdId !== itemId && `the hold of ${items.get(String(holdId)) ?? holdId}`,
    retainUntil && `retained until ${moment(String(retainUntil))} UTC`,
    expiresAt && `expires ${moment(String(expiresAt))} UTC`,
    action === 'document.set_expiry' && expiresAt === null && 'no expiry',
    erasesAt && `to be erased ${moment(String(erasesAt))} UTC`,
    reason && (ERASURES[String(reason)] ?? `on ${String(reason).replaceAll('_', ' ')}`),
  ];
}

/** An id begins with its time, so it is the end that tells two apart. */
export function shortId(id: string): string {
  return `…${id.slice(-8)}`;
}

function counted(count: number, noun: string): string {
  return `${number(count)} ${noun}${count === 1 ? '' : 's'}`;
}
