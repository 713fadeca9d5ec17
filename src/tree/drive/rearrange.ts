import type { Caller } from '../../access/credentials/principals.js';
import type { Change } from '../../audit/recorder.js';
import type { Sql } from '../../db/database.js';
import type { Recipient } from '../../documents/download.js';
import { VaultError } from '../../errors.js';
import { assertMayMove, relocate } from '../arranging/move.js';
import type { TreeContext } from '../context.js';
import { copyItem } from '../files/copy.js';
import { assertNothingLockedIn } from '../locks/locking.js';
import { assertNotFixed, changeTree } from '../rows/change.js';
import type { Item } from '../rows/item.js';
import { Sight } from '../sight.js';
import { currentVersion } from '../view.js';
import { typeByName, UNKNOWN_TYPE } from './file-types.js';
import { carryOutMerge, type Merge, planMerge, prepareMerge } from './merge.js';
import { discard } from './remove.js';
import { isTemporary, scratchTimeFor } from './scratch.js';
import { noteRename, setAsideFrom } from './set-aside.js';
import { folderAround, itemAt, type Spot, spotIn } from './spot.js';

// Moving and copying by path. Unlike in REST, the new name may be taken, and is then cleared or given a new version.

export interface Journey {
  from: Spot;
  to: Spot;
  mayOverwrite: boolean;
}

/** One transaction, whatever it replaces. Resolves with whether the name was taken. */
export async function moveAlong(vault: TreeContext, caller: Caller, journey: Journey): Promise<boolean> {
  const outside = new Sight(vault.items, vault.db, caller, 'documents:upload');
  assertPossible(journey, 'move');
  const planned = await mergeFor(vault, vault.db, caller, journey);
  if (planned) await prepareMerge(vault, outside, caller, planned);

  return changeTree(vault, caller, 'documents:upload', async (change, sight) => {
    const now = {
      ...journey,
      from: await spotIn(sight, journey.from.names),
      to: await spotIn(sight, journey.to.names),
    };
    const replaced = assertPossible(now, 'move');
    const merge = await mergeFor(vault, change, caller, now);
    if (merge) await carryOutMerge(vault, change, sight, caller, merge);
    else await replace(vault, change, sight, caller, now, replaced);
    return replaced !== undefined;
  });
}

/** Resolves with whether the name was taken. */
export async function copyAlong(
  vault: TreeContext,
  caller: Caller,
  journey: Journey & { isShallow: boolean },
  signal: Recipient['signal'],
): Promise<boolean> {
  const { from, to, isShallow } = journey;
  const replaced = assertPossible(journey, 'copy');
  const source = itemAt(from);
  const addsVersion = source.kind === 'file' && replaced?.kind === 'file';
  if (replaced && !addsVersion) {
    await changeTree(vault, caller, 'documents:upload', async (change, sight) => {
      assertNotFixed(await sight.need('read', source));
      await discard(vault, change, sight, await sight.get(replaced));
    });
  }
  await copyItem(
    vault,
    caller,
    source,
    { parentId: folderAround(to).id, name: to.name, addsVersion, isShallow },
    signal,
  );
  return replaced !== undefined;
}

/** Gives what would be replaced. */
function assertPossible({ from, to, mayOverwrite }: Journey, verb: 'move' | 'copy'): Item | undefined {
  const source = itemAt(from);
  const isNewSpelling = verb === 'move' && to.item?.id === source.id && to.name !== source.name;
  const replaced = isNewSpelling ? undefined : to.item;
  if (replaced && source.isWithin(replaced.id)) {
    throw new VaultError('forbidden', `You cannot ${verb} something onto itself, or onto a folder that it is in.`);
  }
  if (folderAround(to).isWithin(source.id)) {
    throw new VaultError('conflict', `You cannot ${verb} a folder into itself.`);
  }
  if (replaced && !mayOverwrite) throw new VaultError('precondition_failed', 'The name is taken, and Overwrite is F.');
  return replaced;
}

/** A move is a save if a new file goes where another is, or where another was until the program set it aside. */
async function mergeFor(
  vault: TreeContext,
  sql: Sql,
  caller: Caller,
  { from, to }: Journey,
): Promise<Merge | undefined> {
  const draft = itemAt(from);
  const file = to.item ?? (draft.kind === 'file' ? await setAsideFrom(vault, sql, caller, to) : undefined);
  const name = to.item?.name ?? to.name;
  return file && planMerge(vault, sql, caller, { draft, file, folder: folderAround(to), name });
}

async function replace(
  vault: TreeContext,
  change: Change,
  sight: Sight,
  caller: Caller,
  { from, to }: Journey,
  replaced: Item | undefined,
): Promise<void> {
  const item = itemAt(from);
  const parent = folderAround(to);
  const { name } = to;
  assertNotFixed(item);
  assertMayMove(sight, item, parent);
  await assertNothingLockedIn(vault, change, caller, item);
  if (replaced) await discard(vault, change, sight, replaced);

  const isUsersFile = item.kind === 'file' && !item.isScratch;
  const isPassing = isUsersFile && isTemporary(name, parent);
  if (isUsersFile && (isPassing || parent.id === item.row.parentId)) {
    await noteRename(vault, change, caller, item, parent, name);
  }

  const size = item.isScratch ? (await currentVersion(vault, change, item)).size : undefined;
  const also = { scratchUntil: scratchTimeFor({ name, size }, item) };
  const contentType = item.label.contentType === UNKNOWN_TYPE ? typeByName(name) : undefined;
  await relocate(vault, change, caller, item, { parent, name, contentType, isPassing, also }, { action: 'item.move' });
}
