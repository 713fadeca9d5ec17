// What someone with every right in the database, and no key, can do with rows.

/** Resolves with a function that makes the rows which match `where` what they are now, present or absent. */
export async function saveRows({ sql }, table, where, values) {
  const [{ rows }] = await sql(
    `select coalesce(json_agg(found), '[]')::text as rows from ${table} as found where ${where}`,
    values,
  );
  const literal = (value) => `'${String(value).replaceAll("'", "''")}'`;
  const test = where.replace(/\$(\d)/g, (_, n) => literal(values[n - 1]));
  const insert = `insert into ${table} select * from json_populate_recordset(null::${table}, ${literal(rows)})`;
  return () => sql(`delete from ${table} where ${test}; ${insert} on conflict do nothing`);
}

/** Takes the rows out, and resolves with a function that puts them back. */
export async function hideRows(vault, table, where, values) {
  const putBack = await saveRows(vault, table, where, values);
  await vault.sql(`delete from ${table} where ${where}`, values);
  return putBack;
}
