import { Download, FileSpreadsheet, FileUp } from 'lucide-preact';
import { useRef, useState } from 'preact/hooks';
import { ApiError, api, type UserImport } from '../../../api/index.js';
import { explain } from '../../../text/errors.js';
import { count } from '../../../text/format.js';
import { Button, Card, type Column, Empty, LinkButton, Notice, Page } from '../../../ui/index.js';
import { LongTable } from '../long-table.js';
import { BackToPeople, Names } from './cells.js';

type Row = UserImport['users'][number];
type RowError = ApiError['errors'][number];

interface Attempt {
  fileName: string;
  /** The bytes that were checked are the ones imported, even if the file has changed since. */
  csv?: Uint8Array;
  result?: UserImport;
  error?: unknown;
}

/** The vault's own limit. A larger file is not even read. */
const MAX_BYTES = 2 ** 20;

const COLUMNS: Column<Row>[] = [
  { title: 'Row', cell: ({ row }) => row },
  { title: 'Email', cell: ({ email }) => email },
  { title: 'Name', cell: ({ name }) => name },
  { title: 'Role', cell: ({ role }) => role },
  { title: 'Departments', cell: ({ departments }) => <Names of={departments.map((name) => ({ name }))} /> },
];
const PASSWORD: Column<Row> = {
  title: 'First password',
  cell: ({ password }) => (password ? <code>{password}</code> : <span class="muted">As in the file</span>),
};
const ERROR_COLUMNS: Column<RowError>[] = [
  { title: 'Row', cell: ({ row }) => row },
  { title: 'Problem', cell: ({ message }) => message },
];

export function ImportPeople() {
  const input = useRef<HTMLInputElement>(null);
  const [attempt, setAttempt] = useState<Attempt>();
  const [busy, setBusy] = useState(false);

  async function send(fileName: string, read: () => Promise<Uint8Array>, dryRun: boolean) {
    setBusy(true);
    try {
      const csv = await read();
      setAttempt({ fileName, csv, result: await api.importUsers(csv, { dryRun }) });
    } catch (error) {
      setAttempt({ fileName, error });
    }
    setBusy(false);
  }

  async function check(chooser: HTMLInputElement) {
    const [file] = chooser.files ?? [];
    if (file) await send(file.name, () => bytesOf(file), true);
    // Or choosing the same file again, once it is mended, would be no change.
    chooser.value = '';
  }

  const { fileName = '', csv, result, error } = attempt ?? {};
  const choose = (
    <Button variant={result ? 'plain' : 'primary'} icon={FileUp} busy={busy} onClick={() => input.current?.click()}>
      {attempt ? 'Choose a file again' : 'Choose a file'}
    </Button>
  );

  return (
    <Page
      title="Import people"
      above={<BackToPeople />}
      description="The file is checked first. Then everyone in it is added, or nobody."
    >
      <input ref={input} type="file" accept=".csv,.tsv,.txt" hidden onChange={(event) => check(event.currentTarget)} />
      {!attempt && (
        <Card>
          <Empty icon={FileSpreadsheet} title="Choose a CSV file of up to 1,000 people" action={choose}>
            It needs the columns Email and Role. It may also have Name, Departments, Password and Quota.
          </Empty>
        </Card>
      )}
      {error !== undefined && (
        <Card title={fileName} actions={choose}>
          <Refusal error={error} />
        </Card>
      )}
      {csv && result?.dryRun && (
        <Card
          title={fileName}
          actions={
            <>
              {choose}
              <Button variant="primary" busy={busy} onClick={() => send(fileName, async () => csv, false)}>
                Add {count(result.users.length, 'person', 'people')}
              </Button>
            </>
          }
        >
          <Notice>The file is in order. Nobody has been added yet.</Notice>
          {result.notices.map((notice) => (
            <Notice key={notice} tone="warning">
              {notice}
            </Notice>
          ))}
          <LongTable label="People to add" columns={COLUMNS} rows={result.users} keyOf={({ email }) => email} />
        </Card>
      )}
      {result?.dryRun === false && <Imported users={result.users} />}
    </Page>
  );
}

async function bytesOf(file: File): Promise<Uint8Array> {
  if (file.size > MAX_BYTES)
    throw new Error('The file is larger than 1 MiB. Split it, or remove the columns that you do not need.');
  return new Uint8Array(await file.arrayBuffer());
}

function Refusal({ error }: { error: unknown }) {
  const rows = error instanceof ApiError ? error.errors.filter(({ row }) => row !== undefined) : [];
  if (rows.length === 0) return <Notice tone="danger">{explain(error)}</Notice>;
  return (
    <>
      <Notice tone="danger">
        Nobody was added. Mend {count(rows.length, 'problem')} in the file, and choose it again.
      </Notice>
      <LongTable
        label="Problems"
        columns={ERROR_COLUMNS}
        rows={rows}
        keyOf={({ row, message }) => `${row} ${message}`}
      />
    </>
  );
}

function Imported({ users }: { users: Row[] }) {
  const withPassword = users.filter(({ password }) => password);

  /** As text and not as CSV, since a spreadsheet would take a password that begins with a dash for a formula. */
  function save() {
    const lines = withPassword.map(({ email, password }) => `Email: ${email}\nPassword: ${password}\n\n`);
    const href = URL.createObjectURL(new Blob(lines, { type: 'text/plain' }));
    Object.assign(document.createElement('a'), { href, download: 'first-passwords.txt' }).click();
    URL.revokeObjectURL(href);
  }

  return (
    <Card
      title={`Added ${count(users.length, 'person', 'people')}`}
      actions={
        <>
          {withPassword.length > 0 && (
            <Button icon={Download} onClick={save}>
              Save the passwords
            </Button>
          )}
          <LinkButton href="#/people">Done</LinkButton>
        </>
      }
    >
      {withPassword.length > 0 && (
        <Notice tone="warning">
          These passwords are shown only now. Each person must choose their own when they first sign in.
        </Notice>
      )}
      <LongTable
        label="People who were added"
        columns={[...COLUMNS, PASSWORD]}
        rows={users}
        keyOf={({ email }) => email}
      />
    </Card>
  );
}
