import { fromJsonRecord } from '../../db/rows.js';
import { isAuthentic, type Sealed } from '../../seals/row-seal.js';
import { MEMBERS, ROOT } from '../../tree/rows/item.js';
import { NOT_IN_JSON } from '../../tree/rows/item-rows.js';
import { openLabel } from '../../tree/rows/label.js';
import { ITEMS, type ItemRow } from '../../tree/rows/tables.js';
import type { OpenBackup } from './open-backup.js';
import { recordsIn } from './snapshot.js';

interface Placed {
  name: string;
  parentId: string;
}

/** Where the files of a snapshot stood in the tree. It leaves out the trash, and every row whose seal is not good. */
export class TreePaths {
  private readonly folders = new Map<string, Placed>([[MEMBERS.id, { name: MEMBERS.name, parentId: ROOT.id }]]);
  /** By the id of the current version. */
  private readonly files = new Map<string, Placed>();

  static async read(backup: OpenBackup): Promise<TreePaths> {
    const paths = new TreePaths();
    for await (const record of recordsIn<Record<string, unknown>>(backup, backup.manifest, ITEMS.name)) {
      const row = fromJsonRecord<Sealed<ItemRow>>(record, NOT_IN_JSON);
      if (row.trashedAt || !isAuthentic(backup.keys.seal, ITEMS, row)) continue;
      const placed = { name: openLabel(backup.keys, row).name, parentId: row.parentId };
      if (row.kind === 'folder') paths.folders.set(row.id, placed);
      else if (row.currentId) paths.files.set(row.currentId, placed);
    }
    return paths;
  }

  /** Null unless the document is the current version of a file, and every folder above that file is known. */
  pathOf(documentId: string): string | null {
    const line: Placed[] = [];
    let item = this.files.get(documentId);
    // Old rows that a database writer has put back can make a loop.
    while (item && !line.includes(item)) {
      line.unshift(item);
      if (item.parentId === ROOT.id) return line.map(({ name }) => `/${name}`).join('');
      item = this.folders.get(item.parentId);
    }
    return null;
  }
}
