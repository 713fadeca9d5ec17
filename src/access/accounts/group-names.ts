import type { Sealed } from '../../seals/row-seal.js';
import { columnsOf, type SealedTable } from '../../seals/tables.js';
import type { AccessContext } from '../context.js';
import { DEPARTMENTS, ROLES } from '../tables.js';

/** The names of roles and departments, by id. A tampered row names nothing. */
export async function groupNames({ db, seals }: AccessContext, ids: readonly string[]): Promise<Map<string, string>> {
  async function namesIn<Row extends { id: string; name: string }>(table: SealedTable<Row>) {
    const rows = await db.query<Sealed<Row>>(`select ${columnsOf(table)} from ${table.name} where id = any($1)`, [ids]);
    return rows.filter((row) => seals.intact(table, row)).map(({ id, name }) => [id, name] as const);
  }
  return new Map(ids.length > 0 ? [...(await namesIn(ROLES)), ...(await namesIn(DEPARTMENTS))] : []);
}
