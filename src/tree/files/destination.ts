import { v7 as uuidV7 } from 'uuid';
import { decide, lacksLevel, levelOn, noSuch, type Rights, reaches } from '../../access/policy.js';
import { fold } from '../../access/text.js';
import type { Change } from '../../audit/recorder.js';
import { prepared, type Sql } from '../../db/database.js';
import { brokenPlace, type Document } from '../../documents/catalogue.js';
import { decryptDescription, encryptDescription } from '../../documents/description.js';
import type { Announced, Arrival, Destination } from '../../documents/upload.js';
import { VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import { assertMayAddTo } from '../arranging/folders.js';
import type { TreeContext } from '../context.js';
import { clearAfterSave, isPlaceholder, scratchTimeFor } from '../drive/scratch.js';
import { assertUnlocked } from '../locks/lock.js';
import { assertName } from '../names.js';
import { addItem, keepTreeStill, lockFolder, saveItem } from '../rows/change.js';
import type { Item } from '../rows/item.js';
import { fileLabel, indexIn, labelled } from '../rows/label.js';
import { assertRoom, freeName, nameTaken } from '../rows/room.js';
import { showing } from '../rows/summary.js';
import { Sight } from '../sight.js';
import { currentVersion } from '../view.js';
import { applyVersionLimit } from './versions.js';

export interface Filing {
  folderId: string;
  /** The number of the version that the uploader takes to be current, or 0 for a name that must be free. */
  expectedVersion?: number | undefined;
  modifiedAt?: Date | undefined;
  /** For someone who uploads by the caller's rights, and must not see with them. */
  byOutsider?: boolean;
  /** For a program that saves through the drive: when it began to. It cannot send metadata, so that is carried over. */
  savingSince?: Date;
}

/** The versions that one upload adds under one name. */
interface Plan<Version = Arrival> {
  name: string;
  /** Undefined while the name is free. */
  file: Item | undefined;
  current: Sealed<Document> | undefined;
  arrivals: Version[];
}

const ANY_WATERMARKED = prepared(`
  select from unnest((select $1::bytea[])) as wanted (name_index)
  where (select watermark from documents where id = (select current_id from items where name_index = wanted.name_index))
  limit 1`);

/**
 * Files an upload in a folder. A name that is taken gets a new version.
 * Only the plan that `place` makes under the folder's lock decides. An earlier one just saves work that would be refused.
 */
export class FolderDestination implements Destination {
  /** Someone who cannot read, such as a guest, must not replace a file or learn of one. Theirs gets a free name. */
  private readonly isBlind: boolean;

  constructor(
    private readonly vault: TreeContext,
    private readonly caller: Rights,
    private readonly filing: Filing,
  ) {
    this.isBlind = filing.byOutsider || decide(caller, 'documents:read') !== 'allow';
  }

  async check(announced: Announced[]): Promise<void> {
    await this.plan(this.vault.db, announced);
  }

  async prepare(arrivals: Arrival[]): Promise<void> {
    if (await this.mayNeedMarks(arrivals)) await this.inheritWatermarks(arrivals);
    // As in `changeTree`: a new version must not be built on an old row of its file.
    await this.vault.freshness.requireNewest();
  }

  async place(change: Change, arrivals: Arrival[], insert: (document: Document) => void): Promise<void> {
    await keepTreeStill(change);
    await lockFolder(change, this.filing.folderId);
    const { folder, plans } = await this.plan(change, arrivals);
    const added = plans.filter(({ file }) => !file).length;
    if (added > 0) await assertRoom(change, folder, added);
    for (const plan of plans) await this.carryOut(change, folder, plan, insert);
  }

  /** The database's word is enough here: `place` refuses a version that should be watermarked and is not. */
  private async mayNeedMarks(arrivals: Arrival[]): Promise<boolean> {
    if (arrivals.some(({ document }) => document.watermark)) return true;
    const { db, keys } = this.vault;
    const nameIndexes = arrivals.map(({ description }) => indexIn(keys, this.filing.folderId, description.name));
    const found = await db.query(ANY_WATERMARKED, [nameIndexes]);
    return found.length > 0;
  }

  /** Otherwise anyone who may write could end the watermarking of a file by saving it again. */
  private async inheritWatermarks(arrivals: Arrival[]): Promise<void> {
    const { plans } = await this.plan(this.vault.db, arrivals);
    for (const plan of plans.filter(({ current }) => current?.watermark)) {
      for (const { document } of plan.arrivals) document.watermark = true;
    }
  }

  private async plan<Version extends Announced>(sql: Sql, arrivals: Version[]) {
    const { items } = this.vault;
    const folder = await this.readFolder(sql);
    const plans = new Map<string, Plan<Version>>();
    const isPlanned = (name: string) => plans.has(fold(name));
    for (const arrival of arrivals) {
      assertName(arrival.description.name);
      const sent = { name: arrival.description.name, kind: 'file' } as const;
      const name = this.isBlind ? await freeName(items, sql, folder, sent, isPlanned) : sent.name;
      const plan: Plan<Version> = plans.get(fold(name)) ?? (await this.planFor(sql, folder, name));
      this.assertAllowed(folder, plan, arrival.document);
      plans.set(fold(name), plan);
      plan.arrivals.push(arrival);
    }
    return { folder, plans: [...plans.values()] };
  }

  private async readFolder(sql: Sql): Promise<Item> {
    const { items } = this.vault;
    const id = this.filing.folderId;
    if (!this.isBlind) return new Sight(items, sql, this.caller).get({ id, kind: 'folder' });
    const folder = (await items.read(sql, [id])).get(id);
    if (folder?.kind !== 'folder' || folder.isTrashed || !levelOn(this.caller, folder)) throw noSuch('folder');
    if (!folder.isWhole) throw brokenPlace();
    return folder;
  }

  private async planFor(sql: Sql, folder: Item, name: string): Promise<Plan<never>> {
    const found = await this.vault.items.child(sql, folder, name);
    // A grant on the file alone is enough to add a version. Without one, the answer must not depend on the name.
    const file = found && reaches(levelOn(this.caller, found), 'write') ? found : undefined;
    if (!file && !reaches(levelOn(this.caller, folder), 'write')) this.refuse(sql, folder);
    if (file?.kind === 'folder') throw nameTaken('folder');
    assertUnlocked(this.caller, file ?? folder);
    const current = file && (await currentVersion(this.vault, sql, file));
    this.assertExpected(current?.version ?? 0);
    return { name: file?.name ?? name, file, current, arrivals: [] };
  }

  private refuse(sql: Sql, folder: Item): void {
    if (this.isBlind) throw lacksLevel('write', 'the folder');
    assertMayAddTo(new Sight(this.vault.items, sql, this.caller), folder);
  }

  private assertExpected(currentVersion: number): void {
    const { expectedVersion = currentVersion } = this.filing;
    if (expectedVersion === currentVersion) return;
    const found =
      currentVersion === 0 ? 'there is no file of this name' : `version ${currentVersion} is the current one`;
    throw new VaultError('precondition_failed', `Nothing was stored: ${found}.`, { members: { currentVersion } });
  }

  /** A share opens the document to people whom the folder's managers did not choose. */
  private assertAllowed(folder: Item, { file }: Plan<unknown>, { departmentIds }: Announced['document']): void {
    if (departmentIds.length > 0 && !reaches(levelOn(this.caller, file ?? folder), 'manage')) {
      throw lacksLevel('manage', 'the folder, to share what you upload to it');
    }
  }

  private async carryOut(change: Change, folder: Item, plan: Plan, insert: (document: Document) => void) {
    const { vault } = this;
    const { name, file, current, arrivals } = plan;
    const fileId = file?.id ?? uuidV7();
    const { savingSince } = this.filing;
    const savedOver = savingSince && current;
    const placeholder = savedOver && isPlaceholder(savedOver, this.caller, savingSince) ? savedOver : undefined;
    const carriedOver = savedOver && { metadata: decryptDescription(vault.keys, savedOver).metadata };

    let lastVersion = file?.row.lastVersion ?? 0;
    // The content takes the number of the empty version that was made for it.
    if (placeholder) lastVersion -= 1;
    for (const arrival of arrivals) {
      const { document } = arrival;
      if (current?.watermark && !document.watermark) {
        throw new VaultError('conflict', 'The file was set to be watermarked during this upload. Upload it again.');
      }
      lastVersion += 1;
      const description = { ...arrival.description, ...carriedOver, name };
      const encrypted = encryptDescription(vault.keys, document.id, description);
      Object.assign(document, encrypted, { fileId, version: lastVersion });
      // A blind uploader is told the name that they sent, or they would learn that it was taken.
      if (!this.isBlind) arrival.description = description;
      insert(document);
    }

    const newest = arrivals.at(-1) as Arrival;
    const label = fileLabel({ ...newest.description, name });
    const { size } = newest.document;
    const scratchUntil = savingSince ? scratchTimeFor({ name, size }, file) : null;
    const modifiedAt = this.filing.modifiedAt ?? new Date();
    const fields = { ...showing(newest.document), lastVersion, modifiedAt, scratchUntil };
    const details = { documentIds: arrivals.map(({ document }) => document.id) };
    let place: Item;
    if (file) {
      const patch = { ...labelled(vault.keys, fileId, folder.id, label), ...fields };
      place = (await saveItem(vault, change, file, patch, { action: 'file.set_version', details })).item;
      if (savingSince) await clearAfterSave(vault, change, place, { placeholder, size, unwritten: arrivals.length });
      else await applyVersionLimit(vault, change, place, arrivals.length);
    } else {
      place = addItem(vault, change, folder, label, { id: fileId, kind: 'file', ...fields }, details);
    }
    for (const { document } of arrivals) document.place = place;
  }
}
