import type { Rights } from '../../access/policy.js';
import type { Change } from '../../audit/recorder.js';
import type { Document } from '../../documents/catalogue.js';
import { erase } from '../../documents/controls/erase.js';
import { assertUnprotected, isAhead, isProtected, protectionOf } from '../../documents/controls/protection.js';
import type { Sealed } from '../../seals/row-seal.js';
import { DAY_MS } from '../../text/time.js';
import type { TreeContext } from '../context.js';
import { applyVersionLimit, versionsOf } from '../files/versions.js';
import type { Item } from '../rows/item.js';

// Programs write more than the user's file: small companions, temp files, and an empty file before the real one.
// These are stored and logged like any upload. But they are not the user's work, so they leave no trace in the tree.

/** Office's and LibreOffice's notes of who has a file open, and what Finder and Explorer keep about files and folders. */
const COMPANION = /^(~\$.+|\.~lock\..+#|\._.+|\.DS_Store|Thumbs\.db)$/i;
const MAX_COMPANION_BYTES = 2 ** 20;
const FOR_EVER = new Date('9999-01-01T00:00:00Z');

/** Only names that programs make up. `notes.tmp` may be someone's work. */
const TEMPORARY = [
  /^(~.+|(ppt)?[0-9a-f]{4,8}|lu\w{6,}|.+~RF[0-9a-f]+)\.tmp$/i,
  /\.sb-[0-9a-f]{8}-\w{6}$/,
  /^\.goutputstream-\w{6}$/,
];

/** How long after making an empty file a program may take to begin writing it. */
const PLACEHOLDER_MS = 5 * 60_000;

/** Whether a file has this name only in the middle of a save. */
export function isTemporary(name: string, folder: Item): boolean {
  return isAhead(folder.row.scratchUntil) || isMadeUp(name);
}

function isMadeUp(name: string): boolean {
  return TEMPORARY.some((pattern) => pattern.test(name));
}

/**
 * Until when something with this name is scratch, if it is. `existing` never becomes scratch, or a rename would get it
 * out of a hold. A temp file that outlives a day may be all that is left of someone's work, so it then shows like any file.
 */
export function scratchTimeFor({ name, size }: { name: string; size?: number | undefined }, existing?: Item) {
  if (existing && !isAhead(existing.row.scratchUntil)) return null;
  if (COMPANION.test(name) && size !== undefined && size <= MAX_COMPANION_BYTES) return FOR_EVER;
  return isMadeUp(name) ? new Date(Date.now() + DAY_MS) : null;
}

/** Whether the writer has only just made this empty version, so that the content that follows can take its number. */
export function isPlaceholder(current: Document, writer: Rights, savingSince: Date): boolean {
  const { size, ownerId, createdAt, version, place } = current;
  const isRecent = savingSince.getTime() - createdAt.getTime() < PLACEHOLDER_MS;
  const isNewest = version === (place as Item).row.lastVersion;
  // A folder's hold does not keep it, since it has no content to lose. One that was placed on this very version does.
  return size === 0 && ownerId === writer.userId && isRecent && isNewest && !isProtected(current);
}

export interface Saved {
  placeholder: Sealed<Document> | undefined;
  /** Of the new current version. */
  size: number;
  /** How many of the new versions have no row yet. */
  unwritten: number;
}

/** Erases what a new version has made useless. */
export async function clearAfterSave(vault: TreeContext, change: Change, file: Item, saved: Saved): Promise<void> {
  if (saved.placeholder) await erase(vault, change, saved.placeholder, 'placeholder');
  if (file.isScratch) {
    const versions = await versionsOf(vault, change, file, { limit: null });
    const earlier = versions.filter(
      (version) => version.id !== file.row.currentId && !isProtected(protectionOf(version)),
    );
    for (const version of earlier) await erase(vault, change, version, 'scratch');
  } else if (saved.size > 0) {
    // An empty version may be a placeholder, which must not push out a real one.
    await applyVersionLimit(vault, change, file, saved.unwritten);
  }
}

/** The current version goes last, and takes the file with it. */
export async function eraseScratchFile(vault: TreeContext, change: Change, file: Item): Promise<void> {
  const versions = await versionsOf(vault, change, file, { limit: null });
  const earlier = versions.filter(({ id }) => id !== file.row.currentId);
  const current = versions.filter(({ id }) => id === file.row.currentId);
  for (const version of [...earlier, ...current]) {
    assertUnprotected(protectionOf(version), 'The file');
    await erase(vault, change, version, 'scratch');
  }
}
