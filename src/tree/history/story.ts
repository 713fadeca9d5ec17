import { namesOf } from '../../access/accounts/former-names.js';
import type { Caller } from '../../access/credentials/principals.js';
import { decide, levelOnDocument } from '../../access/policy.js';
import type { Action, Details, Entry } from '../../audit/entry.js';
import { type EventFilter, matches } from '../../audit/events.js';
import { moment } from '../../audit/report/wording.js';
import type { Page, PageRequest } from '../../db/page.js';
import type { TreeContext } from '../context.js';
import { describeSubjects } from '../sharing/subjects.js';
import { Sight } from '../sight.js';
import { scopeOf } from './scope.js';

// The history of a file or a document, in sentences. It names no folder and no address: its reader may not know them.

export type Happening = Pick<Entry, 'id' | 'at' | 'action' | 'outcome'> & { sentence: string };

/** Each ends a sentence that begins with who acted. `whom` is the user or department that the entry is about. */
type Wording = (details: Details, whom: string) => string | false;

const until = (time: unknown) => `${moment(String(time)).slice(0, -3)} UTC`;
const ERASED_FOR: Record<string, string> = {
  expiry: ', which had expired',
  version_limit: ', which was past the limit of versions',
};

const CHANGES: Partial<Record<Action, Wording>> = {
  'document.upload': ({ version }) => (version ? `uploaded version ${version}` : 'uploaded it'),
  'document.file': ({ mergedFrom, version }) =>
    mergedFrom ? `saved it as version ${version}` : 'filed it in a folder',
  'document.update': ({ fields }) => (String(fields) === 'name' ? 'renamed it' : 'changed its details'),
  'document.share': (_, whom) => `shared it with ${whom}`,
  'document.unshare': (_, whom) => `stopped sharing it with ${whom}`,
  'document.hold': () => 'placed a legal hold on a version',
  'document.release': () => 'released the hold on a version',
  'document.retain': ({ retainUntil }) => `retained a version until ${until(retainUntil)}`,
  'document.set_expiry': ({ expiresAt }) =>
    expiresAt ? `set it to expire at ${until(expiresAt)}` : 'removed its expiry',
  'document.set_watermark': ({ watermark }) => `turned watermarking ${watermark ? 'on' : 'off'}`,
  'document.delete': ({ reason }) => reason !== 'placeholder' && `erased a version${ERASED_FOR[String(reason)] ?? ''}`,
  'document.hand_over': (_, whom) => `handed it over to ${whom}`,
  'file.set_version': ({ currentId, lastVersion }) =>
    Boolean(currentId) && !lastVersion && 'made another version the current one',
  'item.move': ({ fromId }) => Boolean(fromId) && 'moved it to another folder',
  'item.grant': ({ level }, whom) => `let ${whom} ${level} it`,
  'item.revoke': (_, whom) => `took back the grant of ${whom}`,
  'item.hold': () => 'placed a legal hold on it',
  'item.release': () => 'released a legal hold on it',
  'item.retain': ({ retainUntil }) => `retained it until ${until(retainUntil)}`,
  'item.break_lock': () => 'broke the lock on it',
  'item.trash': () => 'moved it to the trash',
  'item.restore': () => 'restored it from the trash',
};

/** Who opened something is shown only to those who manage it, and to auditors. */
const USES: Partial<Record<Action, Wording>> = {
  'document.download': ({ copyTo, archiveId, range }) => {
    if (copyTo) return 'copied it';
    if (archiveId) return 'downloaded it in a ZIP';
    return range ? 'downloaded a part of it' : 'downloaded it';
  },
  'evidence.export': () => 'exported its evidence',
  'link.create': ({ expiresAt }) => `made a link that works until ${until(expiresAt)}`,
  'link.revoke': () => 'revoked a link',
};

const MAX_READ = 5000;

export async function storyOfFile(vault: TreeContext, caller: Caller, id: string, page: PageRequest) {
  const sight = new Sight(vault.items, vault.db, caller);
  const file = await sight.get({ id, kind: 'file' });
  return tell(vault, caller, { scope: await scopeOf(vault.events, id) }, sight.has('manage', file), page);
}

export async function storyOfDocument(vault: TreeContext, caller: Caller, id: string, page: PageRequest) {
  const document = await vault.catalogue.get(caller, 'documents:read', id);
  const manages = levelOnDocument(caller, document) === 'manage';
  // A share opens the document, and not its file.
  return tell(vault, caller, { documentId: id }, manages, page, ({ details }) => details.itemId === undefined);
}

/** Newest first. */
async function tell(
  vault: TreeContext,
  caller: Caller,
  filter: EventFilter,
  manages: boolean,
  { limit, cursor }: PageRequest,
  isTold: (entry: Entry) => boolean = () => true,
): Promise<Page<Happening>> {
  const seesUses = manages || decide(caller, 'audit:read') === 'allow';
  const wordingOf = ({ action, outcome }: Entry): Wording | undefined => {
    if (outcome === 'success') return CHANGES[action] ?? (seesUses ? USES[action] : undefined);
    if (!seesUses || action !== 'document.download' || outcome === 'error') return undefined;
    return () => (outcome === 'denied' ? 'was refused a download' : 'asked for it, and it failed its check');
  };

  const read = await vault.events.page(filter, { limit: Math.min(MAX_READ, 10 * limit), cursor }, 'desc');
  const told = read.items.filter(
    (entry) => matches(entry, filter) && isTold(entry) && wordingOf(entry)?.(entry.details, ''),
  );
  const entries = told.slice(0, limit);

  const aboutWhom = ({ details }: Entry) => details.subjectId ?? details.departmentId ?? details.toUserId;
  const subjects = await describeSubjects(
    vault,
    vault.db,
    entries.flatMap((entry) => aboutWhom(entry)?.toString() ?? []),
  );
  const nameAt = await namesOf(
    vault,
    entries.flatMap(({ userId }) => userId ?? []),
  );
  const who = ({ userId, linkId, address, at }: Entry) => {
    const person = userId ? nameAt(userId, at) : undefined;
    if (userId) return person?.name ?? person?.email ?? 'An unknown user';
    if (linkId) return 'Someone with a link';
    return address ? 'Someone who was not signed in' : 'The vault';
  };

  const items = entries.map((entry) => {
    const { id, at, action, outcome, details } = entry;
    const whom = subjects.get(String(aboutWhom(entry)))?.name ?? 'someone who has since been removed';
    return { id, at, action, outcome, sentence: `${who(entry)} ${wordingOf(entry)?.(details, whom)}.` };
  });
  return { items, nextCursor: told.length > limit ? (entries.at(-1)?.id ?? null) : read.nextCursor };
}
