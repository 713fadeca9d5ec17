import type { Caller } from '../../access/credentials/principals.js';
import {
  appliesTo,
  authorise,
  decide,
  type Level,
  levelOn,
  levelOnDocument,
  noSuch,
  type Rights,
} from '../../access/policy.js';
import type { PageRequest } from '../../db/page.js';
import { documentsOpenTo } from '../../documents/list.js';
import type { TreeContext } from '../context.js';
import type { Item } from '../rows/item.js';
import { readGrant } from '../rows/tables.js';
import { Sight, type Target } from '../sight.js';
import { currentVersion, viewsOf } from '../view.js';
import { describeSubjects, type Subject } from './subjects.js';

// Who can open an item, and what a person can open. Both ask the policy itself, so neither can differ from it.

/** One way in which access is given. A role needs no subject and no item. */
export interface Reason {
  kind: 'grant' | 'share' | 'role';
  level: Level;
  subject: Subject | null;
  on: { id: string; path: string } | null;
}

export async function whoCanOpen(vault: TreeContext, caller: Caller, target: Target) {
  const { db, items, principals } = vault;
  const item = await new Sight(items, db, caller).need('read', target);
  const document = item.kind === 'file' ? await currentVersion(vault, db, item) : undefined;
  const given = await reasonsOn(vault, item.line, document?.departmentIds);
  const candidates = await principals.among(given.map(({ subject }) => subject.id));
  const subjects = await describeSubjects(
    vault,
    db,
    candidates.map(({ userId }) => userId),
  );

  const people = candidates.flatMap((person) => {
    const level = document ? levelOnDocument(person, document) : levelOn(person, item);
    const email = subjects.get(person.userId)?.name;
    if (!level || !email || decide(person, 'documents:read') !== 'allow') return [];
    const reasons = [...given.filter((reason) => isFor(person, reason)), ...roleReasons(person)];
    return { userId: person.userId, email, level: underCeiling(person, level), reasons };
  });
  return { grants: given, people };
}

/** `documents` pages through what is open to them without a grant. */
export async function whatCanOpen(vault: TreeContext, caller: Caller, userId: string, page: PageRequest) {
  if (userId !== caller.userId) {
    authorise(caller, 'users:manage');
    authorise(caller, 'documents:read_all');
  }
  const person = await rightsOf(vault, caller, userId);
  if (!person) return { everything: false, items: [], documents: { items: [], nextCursor: null } };

  const granted = await new Sight(vault.items, vault.db, person).grantedItems();
  const reasons = (await reasonsOn(vault, granted)).filter((reason) => isFor(person, reason));
  const items = (await viewsOf(vault, vault.db, person, granted))
    .map((view) => ({
      ...view,
      level: underCeiling(person, view.level as Level),
      reasons: reasons.filter(({ on }) => on.id === view.id),
    }))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
  const everything = person.permissions.has('documents:read_all');
  return { everything, items, documents: await documentsOpenTo(vault, person, { ...page, besideGrants: true }) };
}

/** Undefined for someone who can open nothing: they are disabled, or their role cannot read. */
async function rightsOf({ db, principals }: TreeContext, caller: Caller, userId: string): Promise<Rights | undefined> {
  const person = userId === caller.userId ? caller : await principals.ofUser(userId);
  if (!person && (await db.query('select from users where id = $1', [userId])).length === 0) throw noSuch('user');
  return person && decide(person, 'documents:read') === 'allow' ? person : undefined;
}

/** The grants that the items carry themselves, and the shares of the last one. */
async function reasonsOn(vault: TreeContext, items: Item[], sharedWith: readonly string[] = []) {
  const given = [
    ...items.flatMap((item) => item.row.grants.map((text) => ({ kind: 'grant' as const, item, ...readGrant(text) }))),
    ...sharedWith.map((subjectId) => ({
      kind: 'share' as const,
      item: items.at(-1) as Item,
      subjectId,
      level: 'read' as const,
    })),
  ];
  const subjects = await describeSubjects(vault, vault.db, [...new Set(given.map(({ subjectId }) => subjectId))]);
  return given.flatMap(({ kind, item, subjectId, level }) => {
    const subject = subjects.get(subjectId);
    return subject ? { kind, level, subject, on: { id: item.id, path: item.path } } : [];
  });
}

function isFor(person: Rights, { subject, level }: { subject: Subject; level: Level }): boolean {
  return appliesTo(person, { subjectId: subject.id, level });
}

function roleReasons({ permissions }: Rights): Reason[] {
  const managesAll = permissions.has('documents:manage_all');
  if (!managesAll && !permissions.has('documents:read_all')) return [];
  return [{ kind: 'role', level: managesAll ? 'manage' : 'read', subject: null, on: null }];
}

/** The highest level of which the role allows anything. */
function underCeiling({ permissions }: Rights, level: Level): Level {
  const mayDelete = permissions.has('documents:delete');
  if (level === 'manage' && (mayDelete || permissions.has('documents:share'))) return 'manage';
  return level !== 'read' && (mayDelete || permissions.has('documents:upload')) ? 'write' : 'read';
}
