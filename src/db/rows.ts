import type { QueryArrayResult } from 'pg';

// Columns are snake_case in SQL and camelCase in code.

type Fields = Record<string, unknown>;

function remembered<T>(convert: (name: string) => T): (name: string) => T {
  const known = new Map<string, T>();
  return (name) => known.get(name) ?? (known.set(name, convert(name)).get(name) as T);
}

export const columnName = remembered((name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
const fieldName = remembered((name) => name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase()));
const fieldPath = remembered((name) => fieldName(name).split('.') as [string, string?]);

const ASKED_AT = new WeakMap<object, number>();

/** When the query that gave a seal, or these rows, was sent, by `performance.now()`. A row may honestly have changed since. */
export function askedAt(sealOrRows: Buffer | unknown[]): number | undefined {
  return ASKED_AT.get(sealOrRows);
}

/** A column named `"user.email"` becomes `row.user.email`, so that a join can return whole rows of several tables. */
export function toObjects<Row>({ fields, rows }: QueryArrayResult, asOf: number): Row[] {
  const paths = fields.map((field) => fieldPath(field.name));
  const objects = rows.map((values) => {
    const row: Fields = {};
    paths.forEach(([outer, inner], column) => {
      if ((inner ?? outer) === 'seal' && Buffer.isBuffer(values[column])) ASKED_AT.set(values[column], asOf);
      if (inner === undefined) {
        row[outer] = values[column];
      } else {
        row[outer] ??= {};
        (row[outer] as Fields)[inner] = values[column];
      }
    });
    return row as Row;
  });
  ASKED_AT.set(objects, asOf);
  return objects;
}

/** A row as `json_populate_record` reads it. */
export function toJsonRecord(row: object): Fields {
  const record: Fields = {};
  for (const [field, value] of Object.entries(row)) {
    record[columnName(field)] = Buffer.isBuffer(value) ? `\\x${value.toString('hex')}` : value;
  }
  return record;
}

/** A row as `row_to_json` wrote it. JSON has no type for bytes or times, so the caller names those fields. */
export function fromJsonRecord<Row>(record: Fields, { bytes, times }: Record<'bytes' | 'times', (keyof Row)[]>): Row {
  const row: Fields = {};
  for (const [column, value] of Object.entries(record)) {
    const field = fieldName(column) as keyof Row & string;
    if (typeof value === 'string' && bytes.includes(field)) row[field] = Buffer.from(value.slice(2), 'hex');
    else row[field] = typeof value === 'string' && times.includes(field) ? new Date(value) : value;
  }
  return row as Row;
}
