import { api, type User } from '../../api/index.js';
import { useLoad } from '../../hooks/use-load.js';
import { Button, Card, type Column, FormDialog, Loaded, openDialog, Page, toast, type Values } from '../../ui/index.js';
import { type Directory, loadDirectory, nameOf, quotaOf, roleOf, usedBy } from './directory.js';
import { LongTable } from './long-table.js';
import { PersonLink } from './people/cells.js';
import { formatQuota, QuotaField, QuotaMeter, quotaIn } from './quota.js';

export function Quotas() {
  const load = useLoad(loadDirectory);

  function change(directory: Directory, person: User) {
    const ofRole = formatQuota(roleOf(directory, person)?.quotaBytes ?? null);
    const save = async (values: Values) => {
      await api.updateUser(person.id, { quotaBytes: quotaIn(values) });
      toast('The quota was changed.');
      load.reload();
    };
    openDialog(
      <FormDialog title={`Quota of ${nameOf(person)}`} submit="Save" onSubmit={save}>
        <QuotaField bytes={person.quotaBytes} hint={`Leave it empty for the role's quota (${ofRole}).`} />
      </FormDialog>,
    );
  }

  const columns = (directory: Directory): Column<User>[] => [
    { title: 'Person', cell: (person) => <PersonLink person={person} /> },
    {
      title: 'Stored',
      cell: (person) => <QuotaMeter used={usedBy(directory, person)} quota={quotaOf(directory, person)} />,
    },
    { title: 'Quota', cell: (person) => formatQuota(quotaOf(directory, person)) },
    { title: 'Set by', cell: ({ quotaBytes, role }) => (quotaBytes === null ? `The role ${role}` : 'Their account') },
    {
      title: 'Actions',
      kind: 'actions',
      cell: (person) => (
        <Button small aria-label={`Change the quota of ${nameOf(person)}`} onClick={() => change(directory, person)}>
          Change
        </Button>
      ),
    },
  ];

  return (
    <Page title="Quotas" description="Those who store the most come first. Old versions and the trash count too.">
      <Loaded from={load}>
        {(directory) => (
          <Card>
            <LongTable
              label="Quotas"
              columns={columns(directory)}
              rows={directory.people.toSorted((a, b) => usedBy(directory, b) - usedBy(directory, a))}
              keyOf={({ id }) => id}
            />
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
