import type { Permission } from '../access/permissions.js';
import { authorise, type Level, lacksLevel, levelOn, noSuch, type Rights, reaches } from '../access/policy.js';
import type { Sql } from '../db/database.js';
import { brokenPlace } from '../documents/catalogue.js';
import { type Item, ROOT } from './rows/item.js';
import type { Items } from './rows/items.js';
import type { Kind } from './rows/tables.js';

/** An item as a route names it. Without `kind`, either will do. */
export interface Target {
  id: string;
  kind?: Kind | undefined;
}

/**
 * The tree as one caller sees it, in one request or transaction: what their grants reach, and the names of the
 * folders above that. Everything else gets the same answer as what does not exist.
 */
export class Sight {
  private granted: Promise<Item[]> | undefined;

  /** Names are read too, so all work in the tree needs `documents:read`, beside its own permission. */
  constructor(
    private readonly items: Items,
    private readonly sql: Sql,
    readonly caller: Rights,
    permission: Permission = 'documents:read',
  ) {
    authorise(caller, permission);
    authorise(caller, 'documents:read');
  }

  /** An item that is not in the trash. */
  async get(target: Target): Promise<Item> {
    const item = await this.getAnywhere(target);
    if (item.isTrashed) throw noSuch(target.kind ?? 'item');
    return item;
  }

  async getAnywhere({ id, kind }: Target): Promise<Item> {
    const item = (await this.items.read(this.sql, [id])).get(id);
    if (!item || item.kind !== (kind ?? item.kind) || !(await this.sees(item))) throw noSuch(kind ?? 'item');
    if (!item.isWhole) throw brokenPlace();
    return item;
  }

  /** Like `get`, for a caller who needs at least `level` on it. */
  async need(level: Level, target: Target): Promise<Item> {
    const item = await this.get(target);
    this.assertLevel(level, item);
    return item;
  }

  assertLevel(needed: Level, item: Item, where?: string): void {
    if (!this.has(needed, item)) throw lacksLevel(needed, where);
  }

  has(needed: Level, item: Item | undefined): boolean {
    return item !== undefined && reaches(levelOn(this.caller, item), needed);
  }

  /** Follows the names from the root as far as the caller can see, and gives those that are left. */
  async follow(names: readonly string[]): Promise<{ reached: Item; left: string[] }> {
    let reached = ROOT;
    for (const [position, name] of names.entries()) {
      const child = await this.items.child(this.sql, reached, name);
      if (!child || !(await this.sees(child))) return { reached, left: names.slice(position) };
      reached = child;
    }
    return { reached, left: [] };
  }

  /** Where the caller's own grants and those of their departments begin. */
  async grantedItems(): Promise<Item[]> {
    return (await this.grantedWithTrash()).filter(({ isTrashed }) => !isTrashed);
  }

  grantedWithTrash(): Promise<Item[]> {
    this.granted ??= this.items.grantedTo(this.sql, this.caller);
    return this.granted;
  }

  /** The children that the caller sees of a folder that they cannot open. */
  async waysThrough(folder: Item): Promise<Item[]> {
    const lines = (await this.grantedItems()).filter((item) => item.isWithin(folder.id)).map(({ line }) => line);
    const children = lines.flatMap((line) => line[folder.depth + 1] ?? []);
    return [...new Map(children.map((child) => [child.id, child])).values()];
  }

  /** The topmost items at or under `folder` that the caller can open. */
  async topsWithin(folder: Item): Promise<Item[]> {
    if (this.has('read', folder)) return [folder];
    return (await this.grantedItems()).filter((item) => item.isWithin(folder.id) && !this.has('read', item.parent));
  }

  async seenAmong(items: Item[]): Promise<Item[]> {
    const isSeen = await Promise.all(items.map((item) => this.sees(item)));
    return items.filter((_item, n) => isSeen[n]);
  }

  private async sees(item: Item): Promise<boolean> {
    if (item === ROOT || this.has('read', item)) return true;
    return (await this.grantedItems()).some((granted) => granted.isWithin(item.id));
  }
}
