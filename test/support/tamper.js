import { open } from 'node:fs/promises';

export async function flipByte(path, position = 60) {
  const file = await open(path, 'r+');
  const { buffer } = await file.read(Buffer.alloc(1), 0, 1, position);
  await file.write(Buffer.of(buffer[0] ^ 1), 0, 1, position);
  await file.close();
}

/** Copies tables aside, and resolves with a function that puts them back as they were. */
export async function rememberTables(sql, tables) {
  const copy = (table) => `kept.${table}`;
  await sql(`create schema kept; ${tables.map((table) => `create table ${copy(table)} as table ${table}`).join(';')}`);
  const back = tables.map((table) => `delete from ${table}; insert into ${table} table ${copy(table)}`);
  return () => sql(`${back.join(';')}; drop schema kept cascade`);
}

export const LOG_TABLES = ['audit_logs', 'audit_queue', 'audit_leaves', 'audit_head'];
