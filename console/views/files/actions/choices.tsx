import { Copy, Download, Eye, FolderInput, FolderOpen, Info, Pencil, Trash2, Users } from 'lucide-preact';
import { navigate } from '../../../state/router.js';
import { can } from '../../../state/session.js';
import { type Choice, openDialog } from '../../../ui/index.js';
import { folderAddress, openPanel } from '../addresses.js';
import { type Entry, mayShare, mayTakeOut } from '../entry.js';
import { kindOf } from '../kinds.js';
import { Preview } from '../preview/preview.js';
import { download } from './download.js';
import { chooseFiling } from './filing.js';
import { chooseCopy, chooseMove } from './move.js';
import { RenameDialog } from './naming.js';
import { confirmErasure, moveToTrash } from './remove.js';

export interface Action extends Choice {
  /** It gets a button above a selection. */
  isForMany?: boolean;
  /** As `KeyboardEvent.key` names it. */
  shortcut?: string;
}

/** What a click on a name does. The preview can step through the `neighbours`. */
export function openEntry(entry: Entry, neighbours: Entry[] = [entry]): void {
  if (entry.kind === 'folder') navigate(folderAddress(entry));
  else if (kindOf(entry).viewer) openDialog(<Preview first={entry} among={neighbours} />);
  else openPanel(entry);
}

/** What this person can do with all of these entries, which are a part of `list`. */
export function choicesFor(entries: Entry[], list: Entry[]): Action[] {
  const [only] = entries.length === 1 ? entries : [];
  const label = only && only.kind !== 'folder' ? 'Download' : 'Download as ZIP';
  const downloading = { label, icon: Download, isForMany: true, run: () => download(entries) };
  if (only) return [...viewsOf(only, list), downloading, ...changesOf(only)];
  return [downloading, ...placings(entries)];
}

function viewsOf(entry: Entry, list: Entry[]): Action[] {
  const open = () => openEntry(entry, list);
  return offered([
    entry.kind === 'folder' && { label: 'Open', icon: FolderOpen, run: open },
    kindOf(entry).viewer !== undefined && { label: 'Preview', icon: Eye, run: open },
    { label: 'Details', icon: Info, shortcut: 'ArrowRight', run: () => openPanel(entry) },
    mayShare(entry) && { label: 'Share', icon: Users, run: () => openPanel(entry, 'Access') },
  ]);
}

export function changesOf(entry: Entry): Action[] {
  const mayRename = entry.kind === 'unfiled' ? mayShare(entry) : can('documents:upload') && mayTakeOut(entry);
  const rename = () => openDialog(<RenameDialog entry={entry} />);
  return offered([mayRename && { label: 'Rename', icon: Pencil, shortcut: 'F2', run: rename }, ...placings([entry])]);
}

/** Moving, copying, filing and deleting. */
function placings(entries: Entry[]): Action[] {
  const areFiled = entries.every(({ kind }) => kind !== 'unfiled');
  const areUnfiled = entries.every(({ kind }) => kind === 'unfiled');
  const mayCopy = areFiled && can('documents:upload');
  const mayMove = mayCopy && entries.every(mayTakeOut);
  const mayFile = areUnfiled && can('documents:upload') && entries.every(mayShare);
  const mayRemove = can('documents:delete') && entries.every(mayTakeOut);
  const removal = { icon: Trash2, danger: true, shortcut: 'Delete' };

  return offered([
    mayMove && { label: 'Move', icon: FolderInput, run: () => chooseMove(entries) },
    mayCopy && { label: 'Copy', icon: Copy, run: () => chooseCopy(entries) },
    mayFile && { label: 'File in a folder', icon: FolderInput, run: () => chooseFiling(entries) },
    areFiled && mayRemove && { ...removal, label: 'Move to the trash', run: () => moveToTrash(entries) },
    areUnfiled && mayRemove && { ...removal, label: 'Erase', run: () => confirmErasure(entries) },
  ]).map((action) => ({ ...action, isForMany: true }));
}

function offered(actions: (Action | false)[]): Action[] {
  return actions.filter((action) => action !== false);
}
