import { HardDrive, KeyRound, Plus } from 'lucide-preact';
import { type ApiKey, api } from '../../api/index.js';
import { useList } from '../../hooks/use-list.js';
import { can } from '../../state/session.js';
import { formatDate } from '../../text/format.js';
import {
  Badge,
  Button,
  Card,
  type Column,
  Empty,
  FormDialog,
  Loaded,
  openDialog,
  Page,
  Table,
  toast,
} from '../../ui/index.js';
import { abilityOf } from './key-permissions.js';
import { ConnectDrive, NewKey } from './new-key.js';

export function ApiKeys() {
  const keys = useList(() => api.apiKeys());

  function askToRevoke({ id, name }: ApiKey) {
    async function revoke() {
      await api.revokeApiKey(id).finally(keys.reload);
      toast('The key is revoked.');
    }
    openDialog(
      <FormDialog title="Revoke this key?" submit="Revoke" danger onSubmit={revoke}>
        <p>
          Whatever uses <strong>{name}</strong> loses its access at once, and links that it made stop working.
        </p>
      </FormDialog>,
    );
  }

  const columns: Column<ApiKey>[] = [
    { title: 'Name', cell: ({ name }) => <p class="key-name strong">{name}</p> },
    { title: 'May', cell: ({ permissions }) => permissions.map(abilityOf).join(', ') },
    { title: 'Made', kind: 'number', cell: ({ createdAt }) => formatDate(createdAt) },
    {
      title: 'Expires',
      kind: 'number',
      cell: ({ expiresAt }) =>
        Date.parse(expiresAt) > Date.now() ? formatDate(expiresAt) : <Badge tone="warning">Expired</Badge>,
    },
    {
      title: 'Actions',
      kind: 'actions',
      cell: (key) => (
        <Button small aria-label={`Revoke ${key.name}`} onClick={() => askToRevoke(key)}>
          Revoke
        </Button>
      ),
    },
  ];
  const actions = (
    <>
      {can('documents:read') && (
        <Button icon={HardDrive} onClick={() => openDialog(<ConnectDrive onMade={keys.reload} />)}>
          Connect as a drive
        </Button>
      )}
      <Button variant="primary" icon={Plus} onClick={() => openDialog(<NewKey onMade={keys.reload} />)}>
        New key
      </Button>
    </>
  );
  const empty = (
    <Empty icon={KeyRound} title="You have no keys">
      Make one for each program or computer, so that you can revoke each by itself.
    </Empty>
  );

  return (
    <Page title="API keys" description="A key lets a program act as you, without your password." actions={actions}>
      <Card>
        <Loaded from={keys} empty={empty}>
          {(rows) => <Table label="API keys" columns={columns} rows={rows} keyOf={({ id }) => id} />}
        </Loaded>
      </Card>
    </Page>
  );
}
