import { Pencil, Plus, Trash2 } from 'lucide-preact';
import { api, type Role } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { count } from '../../../text/format.js';
import {
  Badge,
  Button,
  Card,
  type Column,
  FormDialog,
  Loaded,
  Menu,
  openDialog,
  Page,
  Table,
  toast,
} from '../../../ui/index.js';
import { type Directory, loadDirectory } from '../directory.js';
import { formatQuota } from '../quota.js';
import { describePermissions } from './permissions.js';
import { RoleDialog } from './role-dialog.js';

export function Roles() {
  const load = useLoad(loadDirectory);
  const edit = (role?: Role) => openDialog(<RoleDialog role={role} onSaved={load.reload} />);

  function remove(role: Role) {
    const confirm = async () => {
      await api.deleteRole(role.id);
      toast('The role was deleted.');
      load.reload();
    };
    openDialog(
      <FormDialog title={`Delete the role ${role.name}?`} submit="Delete" danger onSubmit={confirm}>
        <p>A role can be deleted once nobody has it.</p>
      </FormDialog>,
    );
  }

  const columns = ({ people }: Directory): Column<Role>[] => [
    {
      title: 'Role',
      cell: ({ name, intact }) => (
        <span class="admin-roomy strong">
          {name} {!intact && <Badge tone="danger">Tampered with</Badge>}
        </span>
      ),
    },
    { title: 'May', cell: ({ permissions }) => describePermissions(permissions) },
    {
      title: 'Second factor',
      cell: ({ requireTotp }) => (requireTotp ? <Badge tone="good">Required</Badge> : 'Optional'),
    },
    { title: 'Quota', kind: 'number', cell: ({ quotaBytes }) => formatQuota(quotaBytes) },
    {
      title: 'People',
      kind: 'number',
      cell: ({ id, name }) => (
        <a href={`#/people?role=${id}`}>
          {count(people.filter(({ role }) => role === name).length, 'person', 'people')}
        </a>
      ),
    },
    {
      title: 'Actions',
      kind: 'actions',
      cell: (role) => (
        <Menu
          label={`Actions for ${role.name}`}
          choices={[
            { label: 'Change', icon: Pencil, run: () => edit(role) },
            { label: 'Delete', icon: Trash2, danger: true, run: () => remove(role) },
          ]}
        />
      ),
    },
  ];

  return (
    <Page
      title="Roles"
      description="A role is the most that a person may do. Grants then decide where they may do it."
      actions={
        <Button variant="primary" icon={Plus} onClick={() => edit()}>
          New role
        </Button>
      }
    >
      <Loaded from={load}>
        {(directory) => (
          <Card>
            <Table label="Roles" columns={columns(directory)} rows={directory.roles} keyOf={({ id }) => id} />
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
