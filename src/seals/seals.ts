import { OPERATOR } from '../audit/entry.js';
import type { Change, Draft, Recorder } from '../audit/recorder.js';
import { seal, sealMatches } from '../crypto/seal.js';
import { lock, type Sql } from '../db/database.js';
import type { Page } from '../db/page.js';
import { columnName } from '../db/rows.js';
import { VaultError } from '../errors.js';
import type { Logger } from '../telemetry/logger.js';

export type Sealed<Row> = Row & { seal: Buffer };
type Field<Row> = keyof Row & string;

/** A table whose rows grant access. The order of `key` and `deciding` is part of the stored format. */
export interface SealedTable<Row> {
  name: string;
  key: readonly Field<Row>[];
  deciding: readonly Field<Row>[];
  /** Deciding columns that came after the table's release. Each is sealed only when set, so older seals stay good. */
  later?: readonly Field<Row>[];
  /** Whether a caller's rights are made of these rows. */
  bearsRights?: true;
}

export type AnyTable = Pick<SealedTable<unknown>, 'name' | 'bearsRights'>;

const REPORT_AGAIN_MS = 60_000;

/** The select list for a sealed row. With `as`, the row arrives nested under that name. */
export function columnsOf<Row>(table: SealedTable<Row>, as?: string): string {
  const columns = [...table.key, ...table.deciding, ...(table.later ?? []), 'seal'].map(columnName);
  return columns.map((column) => `${table.name}.${column}${as ? ` as "${as}.${column}"` : ''}`).join(', ');
}

/** How the audit log names one version of a sealed row. */
export function fingerprint(table: { name: string }, row: { seal: Buffer }): string {
  return `${table.name}:${row.seal.subarray(0, 12).toString('base64url')}`;
}

/** Writes and checks rows that carry an HMAC, so that write access to the database grants nothing. */
export class Seals {
  private readonly reported = new Set<string>();
  private reportedSince = Date.now();

  constructor(
    private readonly key: Buffer,
    private readonly audit: Recorder,
    private readonly logger: Logger,
  ) {}

  /** A bad seal is also reported. */
  intact<Row>(table: SealedTable<Row>, row: Sealed<Row>): boolean {
    const values = sealedValues(table, row);
    const good = !values.some(isJsonObject) && sealMatches(this.key, values, row.seal);
    if (!good) this.report(table.name, table.key.map((field) => row[field]).join('/'));
    return good;
  }

  assertIntact<Row>(table: SealedTable<Row>, row: Sealed<Row>): void {
    if (!this.intact(table, row)) {
      throw new VaultError('broken_seal', `A row of ${table.name} was changed outside the vault, so it is refused.`);
    }
  }

  /** A page without its broken rows, so it can come out short. */
  intactOnly<Row>(table: SealedTable<Row>, page: Page<Sealed<Row>>): Page<Sealed<Row>> {
    return { ...page, items: page.items.filter((row) => this.intact(table, row)) };
  }

  insert<Row extends object>(draft: Draft, table: SealedTable<Row>, row: Row): Sealed<Row> {
    const sealed = this.sealed(draft, table, row);
    draft.insert(table.name, sealed);
    return sealed;
  }

  /** Refuses a row with a bad seal: sealing it again would bless the tampering. The caller holds the row's lock. */
  async update<Row extends object>(
    change: Change,
    table: SealedTable<Row>,
    old: Sealed<Row>,
    patch: Partial<Row>,
  ): Promise<Sealed<Row>> {
    this.assertIntact(table, old);
    await beforeAltering(change, table);
    const changes = Object.fromEntries(Object.entries(patch).filter(([, value]) => value !== undefined));
    change.noteSeal('removed', fingerprint(table, old));
    const row = this.sealed(change, table, { ...old, ...changes } as Row);

    const fields = [...Object.keys(changes), 'seal'] as Field<Row>[];
    const assign = (field: Field<Row>, n: number) => `${columnName(field)} = $${n + 1}`;
    const where = table.key.map((field, n) => assign(field, fields.length + n)).join(' and ');
    await change.query(`update ${table.name} set ${fields.map(assign).join(', ')} where ${where}`, [
      ...fields.map((field) => row[field]),
      ...table.key.map((field) => old[field]),
    ]);
    return row;
  }

  /** Deletes the rows whose columns equal `match`, whatever their seals: removal grants nothing. */
  remove<Row>(change: Change, table: SealedTable<Row>, match: Partial<Row>): Promise<number> {
    const tests = Object.keys(match).map((field, n) => `${columnName(field)} = $${n + 1}`);
    return this.removeWhere(change, table, tests.join(' and '), Object.values(match));
  }

  async removeWhere(change: Change, table: AnyTable, test: string, values: unknown[]): Promise<number> {
    await beforeAltering(change, table);
    const rows = await change.query<{ seal: Buffer }>(`delete from ${table.name} where ${test} returning seal`, values);
    for (const row of rows) change.noteSeal('removed', fingerprint(table, row));
    return rows.length;
  }

  private sealed<Row>(draft: Draft, table: SealedTable<Row>, row: Row): Sealed<Row> {
    const sealed = Object.assign({}, row, { seal: seal(this.key, sealedValues(table, row)) });
    draft.noteSeal('added', fingerprint(table, sealed));
    return sealed;
  }

  // Not awaited: the caller may hold a transaction, and waiting for a second connection there can drain the pool.
  private report(table: string, row: string): void {
    if (Date.now() - this.reportedSince > REPORT_AGAIN_MS) {
      this.reported.clear();
      this.reportedSince = Date.now();
    }
    if (this.reported.has(table + row)) return;
    this.reported.add(table + row);
    this.logger.error({ table, row }, 'A row has a bad seal: it was changed outside the vault');
    const documentId = table === 'documents' || table === 'shares' ? row.split('/')[0] : undefined;
    this.audit
      .record(OPERATOR, { action: 'seal.failure', outcome: 'integrity_failure', documentId, details: { table, row } })
      .catch(() => this.reported.delete(table + row));
  }
}

/** For a change that may take rights away. It waits for the commits under way, and holds back the next. */
function lockRights(tx: Sql): Promise<void> {
  return lock(tx, 'rights');
}

/** The actor is confirmed first, or someone who logs out or steps down would be refused by their own change. */
async function beforeAltering(change: Change, { bearsRights }: AnyTable): Promise<void> {
  if (!bearsRights) return;
  await lockRights(change);
  await change.confirmActor();
}

/** A column retyped to JSON could spell out how a number or a time is sealed, and then compare as neither. */
function isJsonObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function sealedValues<Row>(table: SealedTable<Row>, row: Row): unknown[] {
  const values = [...table.key, ...table.deciding].map((field) => row[field]);
  const laterPairs = (table.later ?? []).flatMap((field) => (row[field] === null ? [] : [field, row[field]]));
  return [table.name, ...values, ...laterPairs];
}
