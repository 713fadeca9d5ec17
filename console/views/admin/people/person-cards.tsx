import { useEffect, useRef } from 'preact/hooks';
import { type ApiKey, all, api, type Document, type User, type UserAccess } from '../../../api/index.js';
import { type Load, useLoad } from '../../../hooks/use-load.js';
import { count, formatBytes, formatDate } from '../../../text/format.js';
import { Button, Card, type Column, Facts, FormDialog, Loaded, openDialog, Table } from '../../../ui/index.js';
import { LongTable } from '../long-table.js';
import { Names } from './cells.js';

/** Counting goes no further, since someone may own a million. */
const MAX_COUNTED = 500;
const MAX_PATHS = 10;

/** Loads again whenever the page has read the person anew, as it does after every change. */
function useLoadFor<Data>(person: User, fetchData: () => Promise<Data>): Load<Data> {
  const load = useLoad(fetchData);
  const first = useRef(person);
  useEffect(() => {
    if (person !== first.current) load.reload();
  }, [person]);
  return load;
}

async function counted(documents: AsyncIterable<Document>): Promise<string | undefined> {
  let amount = 0;
  for await (const _ of documents) if (++amount === MAX_COUNTED) return `At least ${count(amount, 'document')}`;
  return amount > 0 ? count(amount, 'document') : undefined;
}

export function HoldingsCard({ person }: { person: User }) {
  const load = useLoadFor(person, async () => {
    const holdings = await api.holdings(person.id);
    return { ...holdings, documents: await counted(holdings.documents) };
  });
  return (
    <Card title="What they own" description="This is what a handover passes on.">
      <Loaded from={load}>
        {({ items, documents, bytes }) =>
          items.length === 0 && !documents ? (
            <p class="muted">They own nothing.</p>
          ) : (
            <Facts
              facts={{
                Uploads: documents && `${documents}, ${formatBytes(bytes)}`,
                'They manage': items.length > 0 && (
                  <>
                    {items.slice(0, MAX_PATHS).map(({ id, path }) => (
                      <p key={id}>{path}</p>
                    ))}
                    {items.length > MAX_PATHS && <p class="muted">and {items.length - MAX_PATHS} more</p>}
                  </>
                ),
              }}
            />
          )
        }
      </Loaded>
    </Card>
  );
}

const ACCESS_COLUMNS: Column<UserAccess['items'][number]>[] = [
  { title: 'Folder or file', cell: ({ path }) => path },
  { title: 'May', cell: ({ level }) => <span class="admin-whole">{level}</span> },
  {
    title: 'Granted to',
    cell: ({ reasons }) => (
      <Names of={reasons.map(({ subject }) => ({ name: subject?.kind === 'department' ? subject.name : 'Them' }))} />
    ),
  },
];

export function AccessCard({ person }: { person: User }) {
  const load = useLoadFor(person, async () => {
    const access = await api.whatCanOpen(person.id);
    return { ...access, documents: await counted(access.documents) };
  });
  return (
    <Card title="What they can open">
      <Loaded from={load}>
        {({ everything, items, documents }) => {
          if (everything) return <p>Their role opens everything.</p>;
          if (items.length === 0 && !documents) return <p class="muted">They can open nothing.</p>;
          return (
            <>
              {items.length > 0 && (
                <LongTable label="Grants" columns={ACCESS_COLUMNS} rows={items} keyOf={({ id }) => id} />
              )}
              {documents && (
                <p>{documents} without a grant: their own unfiled ones, and those shared with their departments.</p>
              )}
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}

export function ApiKeysCard({ person }: { person: User }) {
  const load = useLoadFor(person, () => all(api.apiKeys({ userId: person.id })));

  function revoke({ id, name }: ApiKey) {
    openDialog(
      <FormDialog
        title={`Revoke the key ${name}?`}
        submit="Revoke"
        danger
        onSubmit={() => api.revokeApiKey(id).then(load.reload)}
      >
        <p>Whatever uses this key stops working at once.</p>
      </FormDialog>,
    );
  }

  const columns: Column<ApiKey>[] = [
    { title: 'Name', cell: ({ name }) => name },
    { title: 'Expires', cell: ({ expiresAt }) => formatDate(expiresAt) },
    {
      title: 'Actions',
      kind: 'actions',
      cell: (key) => (
        <Button small aria-label={`Revoke ${key.name}`} onClick={() => revoke(key)}>
          Revoke
        </Button>
      ),
    },
  ];
  return (
    <Card title="API keys">
      <Loaded from={load} empty={<p class="muted">They have no API keys.</p>}>
        {(keys) => <Table label="API keys" columns={columns} rows={keys} keyOf={({ id }) => id} />}
      </Loaded>
    </Card>
  );
}
