import { ApiError, api } from '../../../api/index.js';
import { openDialog } from '../../../ui/index.js';
import { titleOf } from '../breadcrumbs.js';
import { type Entry, refOf } from '../entry.js';
import { describe, forEach } from './each.js';
import { FolderPicker } from './folder-picker.js';
import { stemOf } from './naming.js';

const MAX_COPY_NUMBER = 20;

export function chooseMove(entries: Entry[]): void {
  choose('Move', entries, (folder) => moveInto(entries, folder));
}

export function chooseCopy(entries: Entry[]): void {
  const copyInto = (folder: Entry) =>
    forEach(entries, { done: `copied to ${titleOf(folder)}`, run: (entry) => copy(entry, folder) });
  choose('Copy', entries, copyInto);
}

function choose(verb: string, entries: Entry[], onPick: (folder: Entry) => Promise<void>): void {
  const title = `${verb} ${describe(entries)}`;
  openDialog(
    <FolderPicker
      title={title}
      submit={`${verb} here`}
      startId={entries[0]?.parentId}
      without={entries}
      onPick={onPick}
    />,
  );
}

export function moveInto(entries: Entry[], folder: Entry): Promise<void> {
  return forEach(entries, {
    done: `moved to ${titleOf(folder)}`,
    run: (entry) => api.move(refOf(entry), { parentId: folder.id }),
    undo: (entry) => api.move(refOf(entry), { parentId: entry.parentId as string }),
  });
}

/** A copy whose name is taken gets a number. */
async function copy(entry: Entry, folder: Entry): Promise<unknown> {
  const stem = stemOf(entry);
  for (let number = 1; ; number++) {
    const name = number === 1 ? entry.name : `${stem} (${number})${entry.name.slice(stem.length)}`;
    try {
      return await api.copy(refOf(entry), { parentId: folder.id, name });
    } catch (error) {
      const isTaken = error instanceof ApiError && error.code === 'already_exists';
      if (!isTaken || number === MAX_COPY_NUMBER) throw error;
    }
  }
}
