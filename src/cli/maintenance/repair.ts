import { type RefusedRow, repair } from '../../maintenance/repair/repair.js';
import { withVault } from '../operator.js';
import { counted, EXIT, print, printable, printJson } from '../output.js';
import { withProgress } from '../progress.js';

export async function repairRows({ yes: apply = false, json }: { yes?: boolean; json?: boolean }): Promise<void> {
  const result = await withVault((vault) => withProgress('items', (progress) => repair(vault, { apply, progress })));
  const { rows, missing, rebuiltItems } = result;
  const isLeftToDo = rows.some(({ repaired }) => !repaired) || (!apply && missing.length > 0);
  if (isLeftToDo) process.exitCode = EXIT.failure;
  if (json) return printJson(result);

  for (const row of rows) show(row);
  if (missing.length > 0) {
    const fate = apply
      ? 'They can no longer be put back as they were'
      : 'Repairing retires them, so put back first any that you can';
    print(`By the log, ${counted(missing.length, 'row')} should exist that the database lacks. ${fate}.`);
    for (const name of missing) print(`  ${name}`);
  }
  for (const id of rebuiltItems) print(`The folder or file ${id} was made again from the log. Check its name.`);
  if (rows.length + missing.length + rebuiltItems.length === 0) print('No row is refused.');
  else if (apply)
    print(`Repaired ${rows.filter(({ repaired }) => repaired).length} of ${counted(rows.length, 'refused row')}.`);
  else print('Nothing was changed. Add --yes to repair.');
}

function show({ table, key, problem, row, entries, does, byLog, advice, repaired }: RefusedRow): void {
  const lines = [
    `The row ${key} of ${table} ${problem}.`,
    `  It holds:      ${JSON.stringify(row)}`,
    `  The log says:  ${entries.length === 0 ? 'nothing of it' : ''}`,
    ...entries.map(
      ({ at, action, userId, details }) => `    ${at} ${action} by ${userId ?? 'the vault'} ${JSON.stringify(details)}`,
    ),
    `  ${repaired ? 'Done:  ' : 'Remedy:'}        ${does}${byLog ? ` ${JSON.stringify(byLog)}` : ''}`,
    ...(advice ? [`  ${advice}`] : []),
  ];
  print(`${lines.map(printable).join('\n')}\n`);
}
