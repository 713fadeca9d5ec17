import type { Command } from 'commander';
import { JSON_OPTION } from '../arguments.js';
import { print, printJson, printTable } from '../output.js';
import { collect } from './lookup.js';
import { connect } from './profile.js';

export function addDepartmentCommands(program: Command): void {
  const departments = program.command('departments').description('manage departments');
  departments
    .command('list', { isDefault: true })
    .description('list the departments')
    .option(...JSON_OPTION)
    .action(async ({ json }) => {
      const all = await collect((await connect()).departments());
      const rows = all.map(({ id, name }) => [id, name]);
      if (json) printJson(all);
      else printTable(['ID', 'NAME'], rows);
    });
  departments
    .command('add')
    .description('add a department')
    .argument('<name>')
    .option(...JSON_OPTION)
    .action(async (name, { json }) => {
      const department = await (await connect()).createDepartment(name);
      if (json) printJson(department);
      else print(department.id);
    });
  departments
    .command('rename')
    .description('rename a department')
    .argument('<department>', 'an id or a name')
    .argument('<name>', 'its new name')
    .option(...JSON_OPTION)
    .action(async (reference, name, { json }) => {
      const department = await (await connect()).renameDepartment(reference, name);
      if (json) printJson(department);
    });
  departments
    .command('rm')
    .description('delete a department that is no longer in use')
    .argument('<department>', 'an id or a name')
    .action(async (reference) => (await connect()).deleteDepartment(reference));
}
