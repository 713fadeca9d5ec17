import { Download, SearchX } from 'lucide-preact';
import { useState } from 'preact/hooks';
import { ApiError, api, type EntryFilter, type Line } from '../../../api/index.js';
import { useList } from '../../../hooks/use-list.js';
import type { ViewProps } from '../../../state/router.js';
import { Button, Card, type Column, Empty, Loaded, openDialog, Page, Table } from '../../../ui/index.js';
import { Details, OpenEntry, Outcome, Target, When, Who } from './cells.js';
import { ExportDialog } from './export-dialog.js';
import { filterOf, logAddress } from './filter.js';
import { Filters } from './filters.js';

export function Log({ query }: ViewProps) {
  const [email, setEmail] = useState('');
  const filter = filterOf(query, email);
  const list = useList(() => linesFor(filter), [filter], 50);

  const columns: Column<Line>[] = [
    { title: 'When', cell: (line) => <When line={line} /> },
    { title: 'Who', cell: (line) => <Who line={line} query={query} /> },
    {
      title: 'Action',
      cell: (line) => (
        <span class="admin-roomy">
          <a class="admin-narrow" href={`#${logAddress(query, { action: line.entry.action })}`}>
            {line.what}
          </a>{' '}
          <Outcome line={line} />
        </span>
      ),
    },
    {
      title: 'What',
      cell: (line) => (
        <>
          <Target line={line} query={query} />
          <span class="hint">
            <Details line={line} />
          </span>
        </>
      ),
    },
    { title: 'Entry', kind: 'actions', cell: (line) => <OpenEntry line={line} /> },
  ];
  const empty = (
    <Empty icon={SearchX} title="No entry matches">
      Remove a filter, or choose a longer period.
    </Empty>
  );

  return (
    <Page
      title="Log"
      description="Every sensitive action and every refusal, newest first. Choose a name in a row to see only its entries."
      actions={
        Boolean(list.data?.length) && (
          <Button icon={Download} onClick={() => openDialog(<ExportDialog filter={filter} />)}>
            Export
          </Button>
        )
      }
    >
      <Card>
        <Filters query={query} email={email} onEmail={setEmail} lines={list.data ?? []} />
      </Card>
      <Card>
        <Loaded from={list} empty={empty}>
          {(lines) => <Table label="Entries" columns={columns} rows={lines} keyOf={({ entry }) => entry.id} />}
        </Loaded>
      </Card>
    </Page>
  );
}

async function* linesFor(filter: EntryFilter): AsyncGenerator<Line> {
  try {
    yield* api.lines(filter);
  } catch (error) {
    const isUnknownEmail = filter.userEmail && error instanceof ApiError && error.code === 'not_found';
    throw isUnknownEmail ? new Error('Nobody has or had this email. Check how it is spelt.') : error;
  }
}
