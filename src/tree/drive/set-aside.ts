import type { Caller } from '../../access/credentials/principals.js';
import { levelOn, reaches } from '../../access/policy.js';
import { decryptBox, encryptBox } from '../../crypto/box.js';
import type { Sql } from '../../db/database.js';
import { hasCode } from '../../errors.js';
import { DAY_MS } from '../../text/time.js';
import type { TreeContext } from '../context.js';
import type { Item } from '../rows/item.js';
import { indexIn } from '../rows/label.js';
import type { Resource } from './look.js';
import { isTemporary } from './scratch.js';
import type { Spot } from './spot.js';

// Many programs save in three steps: they rename the original, give the new content its name, and delete the original.
// The first step looks like any rename. So each rename is noted for a while, and the later steps look for the note.

/** Word may keep the original under its temp name until the document is closed. */
const TEMPORARY_MS = DAY_MS;
const OTHER_MS = 2 * 60_000;

export interface SetAside {
  itemId: string;
  /** The version that was current when the file was renamed. */
  documentId: string;
  from: Name;
  to: Name;
  /** Whether the new name is one that only programs give. Then the rename is surely part of a save. */
  isTemporary: boolean;
  until: number;
}

interface Name {
  folderId: string;
  name: string;
}

export async function noteRename(vault: TreeContext, sql: Sql, caller: Caller, file: Item, folder: Item, name: string) {
  const temporary = isTemporary(name, folder);
  const note: SetAside = {
    itemId: file.id,
    documentId: file.row.currentId as string,
    from: { folderId: file.row.parentId, name: file.name },
    to: { folderId: folder.id, name },
    isTemporary: temporary,
    until: Date.now() + (temporary ? TEMPORARY_MS : OTHER_MS),
  };
  const encrypted = encryptBox(vault.keys.drive, caller.userId, Buffer.from(JSON.stringify(note)));
  await sql.query(
    `insert into set_aside values ($1, $2, $3, $4, $5) on conflict (user_id, to_index)
     do update set from_index = excluded.from_index, note = excluded.note, expires_at = excluded.expires_at`,
    [caller.userId, indexOf(vault, note.to), indexOf(vault, note.from), encrypted, new Date(note.until)],
  );
}

/** The caller's notes of renames `from` the spot or `to` it, newest first. */
export async function notesAt(
  vault: TreeContext,
  sql: Sql,
  caller: Caller,
  end: 'from' | 'to',
  { folder, name }: Spot,
) {
  if (!folder) return [];
  const index = indexOf(vault, { folderId: folder.id, name });
  const rows = await sql.query<{ note: Buffer }>(
    `select note from set_aside where user_id = $1 and ${end}_index = $2 order by expires_at desc limit 20`,
    [caller.userId, index],
  );
  // The columns only find a note. What it says itself decides.
  const notes = rows.flatMap(({ note }) => open(vault, caller, note) ?? []);
  return notes.filter((note) => note.until > Date.now() && indexOf(vault, note[end]).equals(index));
}

export async function forget(vault: TreeContext, sql: Sql, caller: Caller, { to }: SetAside): Promise<void> {
  await sql.query('delete from set_aside where user_id = $1 and to_index = $2', [caller.userId, indexOf(vault, to)]);
}

/** The file that the caller's program has moved from the spot to a temp name, and that is still there. */
export async function setAsideFrom(
  vault: TreeContext,
  sql: Sql,
  caller: Caller,
  spot: Spot,
): Promise<Item | undefined> {
  const notes = (await notesAt(vault, sql, caller, 'from', spot)).filter(({ isTemporary }) => isTemporary);
  for (const { itemId, to } of notes) {
    const [file] = await vault.items.readWhole(sql, [itemId]);
    const isThere = file?.row.nameIndex?.equals(indexOf(vault, to)) && !file.isTrashed;
    if (file && isThere && reaches(levelOn(caller, file), 'write')) return file;
  }
  return undefined;
}

/** After the file has gone back to its name, the program still expects the old content under the temp name. */
export async function leftBehindAt(vault: TreeContext, caller: Caller, spot: Spot): Promise<Resource | undefined> {
  const { db, catalogue } = vault;
  if (!spot.folder || !isTemporary(spot.name, spot.folder)) return undefined;
  const [note] = await notesAt(vault, db, caller, 'to', spot);
  const document = note && (await catalogue.unchecked(note.documentId));
  if (!document?.place || !catalogue.isOpenTo(caller, document)) return undefined;
  const file = document.place as Item;
  return file.row.currentId === document.id ? undefined : { item: file, document };
}

function indexOf({ keys }: TreeContext, { folderId, name }: Name): Buffer {
  return indexIn(keys, folderId, name);
}

function open({ keys }: TreeContext, { userId }: Caller, note: Buffer): SetAside | undefined {
  try {
    return JSON.parse(decryptBox(keys.drive, userId, note).toString());
  } catch (error) {
    if (!hasCode(error, 'integrity_failure')) throw error;
    return undefined;
  }
}
