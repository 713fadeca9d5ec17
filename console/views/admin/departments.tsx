import { Building2, Pencil, Plus, Trash2 } from 'lucide-preact';
import { api, type Department } from '../../api/index.js';
import { useLoad } from '../../hooks/use-load.js';
import { count } from '../../text/format.js';
import {
  Button,
  Card,
  type Column,
  Empty,
  Field,
  FormDialog,
  Loaded,
  Menu,
  openDialog,
  Page,
  toast,
  type Values,
} from '../../ui/index.js';
import { type Directory, isIn, loadDirectory } from './directory.js';
import { LongTable } from './long-table.js';

export function Departments() {
  const load = useLoad(loadDirectory);

  function name(department?: Department) {
    const save = async (values: Values) => {
      if (department) await api.renameDepartment(department.id, values.text('name'));
      else await api.createDepartment(values.text('name'));
      load.reload();
    };
    openDialog(
      <FormDialog title={department ? 'Rename the department' : 'New department'} submit="Save" onSubmit={save}>
        <Field label="Name" name="name" defaultValue={department?.name} required />
      </FormDialog>,
    );
  }

  function remove(department: Department) {
    const confirm = async () => {
      await api.deleteDepartment(department.id);
      toast('The department was deleted.');
      load.reload();
    };
    openDialog(
      <FormDialog title={`Delete ${department.name}?`} submit="Delete" danger onSubmit={confirm}>
        <p>A department can be deleted once it has no members and nothing is shared with it.</p>
      </FormDialog>,
    );
  }

  const columns = ({ people }: Directory): Column<Department>[] => [
    { title: 'Department', cell: ({ name }) => <bdi class="strong">{name}</bdi> },
    {
      title: 'Members',
      cell: ({ id }) => (
        <a href={`#/people?department=${id}`}>
          {count(people.filter((person) => isIn(person, id)).length, 'person', 'people')}
        </a>
      ),
    },
    {
      title: 'Actions',
      kind: 'actions',
      cell: (department) => (
        <Menu
          label={`Actions for ${department.name}`}
          choices={[
            { label: 'Rename', icon: Pencil, run: () => name(department) },
            { label: 'Delete', icon: Trash2, danger: true, run: () => remove(department) },
          ]}
        />
      ),
    },
  ];

  return (
    <Page
      title="Departments"
      description="A grant to a department reaches whoever is in it. Choose a person's departments on their own page."
      actions={
        <Button variant="primary" icon={Plus} onClick={() => name()}>
          New department
        </Button>
      }
    >
      <Loaded from={load}>
        {(directory) => (
          <Card>
            {directory.departments.length === 0 ? (
              <Empty icon={Building2} title="There are no departments yet">
                Add one for each team, so that you can give a whole team a folder in one step.
              </Empty>
            ) : (
              <LongTable
                label="Departments"
                columns={columns(directory)}
                rows={directory.departments}
                keyOf={({ id }) => id}
              />
            )}
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
