import { CalendarClock, LockOpen, Scale, ScrollText } from 'lucide-preact';
import { api, type Hold } from '../../../api/index.js';
import { useList } from '../../../hooks/use-list.js';
import { navigate } from '../../../state/router.js';
import { can } from '../../../state/session.js';
import { formatDate } from '../../../text/format.js';
import { Badge, Button, Card, type Column, Empty, Loaded, Menu, openDialog, Page, Table } from '../../../ui/index.js';
import { PlaceDialog, ReleaseDialog, RetainDialog } from './dialogs.js';

const KINDS = { folder: 'Folder', file: 'File', document: 'Document' };

export function Holds() {
  const list = useList(() => api.holds());
  const mayHold = can('documents:hold') && can('documents:read');
  const nameOf = (id: string) => list.data?.find((hold) => hold.id === id)?.name ?? id;

  const columns: Column<Hold>[] = [
    {
      title: 'What',
      cell: ({ kind, id, name, trashed }) => (
        <>
          {name === null ? <code>{id}</code> : <bdi class="strong">{name}</bdi>}
          <span class="hint">
            {KINDS[kind]}
            {trashed && ', in the trash'}
          </span>
        </>
      ),
    },
    {
      title: 'Legal hold',
      cell: ({ held, placedAt, placedBy, carriedFrom }) => (
        <>
          {held || carriedFrom.length > 0 ? <Badge tone="warning">Held</Badge> : <span class="muted">None</span>}
          {placedAt && (
            <span class="hint">
              Placed {formatDate(placedAt)}
              {placedBy && ` by ${placedBy}`}
            </span>
          )}
          {carriedFrom.map((id) => (
            <span key={id} class="hint">
              Moved out of <bdi>{nameOf(id)}</bdi>, whose hold still covers it
            </span>
          ))}
        </>
      ),
    },
    {
      title: 'Retained until',
      cell: ({ retainUntil }) => (retainUntil ? formatDate(retainUntil) : <span class="muted">Not retained</span>),
    },
    { title: 'Actions', kind: 'actions', cell: actionsFor },
  ];

  function actionsFor(hold: Hold) {
    const mayChange = mayHold && hold.name !== null;
    const retain = () => openDialog(<RetainDialog hold={hold} onDone={list.reload} />);
    const release = () => openDialog(<ReleaseDialog hold={hold} onDone={list.reload} />);
    return (
      <Menu
        label={`Actions for ${hold.name ?? hold.id}`}
        choices={[
          can('audit:read') && {
            label: 'Show in the log',
            icon: ScrollText,
            run: () => navigate(`/log?${hold.kind}Id=${hold.id}`),
          },
          mayChange && { label: hold.retainUntil ? 'Extend retention' : 'Retain', icon: CalendarClock, run: retain },
          mayChange && hold.held && { label: 'Release the hold', icon: LockOpen, danger: true, run: release },
        ]}
      />
    );
  }

  const empty = (
    <Empty icon={Scale} title="Nothing is held or retained">
      {mayHold
        ? 'Place a hold on a folder to keep all that is in it from being deleted.'
        : 'The log shows the holds that have been released.'}
    </Empty>
  );
  return (
    <Page
      title="Holds"
      description="Nobody can delete what is held or retained. On a folder, that covers all that is or comes below it."
      actions={
        mayHold && (
          <Button variant="primary" icon={Scale} onClick={() => openDialog(<PlaceDialog onDone={list.reload} />)}>
            Place a hold
          </Button>
        )
      }
    >
      <Card>
        <Loaded from={list} empty={empty}>
          {(holds) => <Table label="Holds" columns={columns} rows={holds} keyOf={({ id }) => id} />}
        </Loaded>
      </Card>
    </Page>
  );
}
