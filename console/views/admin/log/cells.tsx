import { Info } from 'lucide-preact';
import type { Line } from '../../../api/index.js';
import { Badge, CopyField, Dialog, Facts, IconButton, openDialog } from '../../../ui/index.js';
import { logAddress, OUTCOMES } from './filter.js';

/** With seconds, since the order of events matters here. */
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

const NOUNS = { item: 'Folder or file', document: 'Document', user: 'User', role: 'Role', department: 'Department' };

interface CellProps {
  line: Line;
  /** The filters to which a link in the cell adds its own. */
  query?: URLSearchParams;
}

export function When({ line: { entry } }: CellProps) {
  return (
    <time class="admin-whole" dateTime={entry.at}>
      {MOMENT.format(new Date(entry.at))}
    </time>
  );
}

export function Who({ line: { entry, who }, query = new URLSearchParams() }: CellProps) {
  // The vault writes an alert, and names in it whom it is about.
  const userId = entry.userId ?? entry.details.subjectUserId;
  const address = entry.address ?? entry.details.subjectAddress;
  return (
    <span class="admin-roomy">
      {typeof userId === 'string' ? (
        <a class="admin-narrow" href={`#${logAddress(query, { userId })}`}>
          <bdi>{who}</bdi>
        </a>
      ) : (
        who
      )}
      {typeof address === 'string' && <span class="hint">{address}</span>}
    </span>
  );
}

export function Outcome({ line: { entry } }: CellProps) {
  const { name, tone } = OUTCOMES[entry.outcome];
  return tone ? <Badge tone={tone === 'plain' ? undefined : tone}>{name}</Badge> : null;
}

export function Target({ line: { target }, query = new URLSearchParams() }: CellProps) {
  if (!target) return null;
  const { kind, id, name } = target;
  const label =
    name === null ? (
      <span title={id}>
        {NOUNS[kind]} <code>…{id.slice(-8)}</code>
      </span>
    ) : (
      <bdi>{name}</bdi>
    );
  if (kind !== 'item' && kind !== 'document') return label;

  // An entry does not say whether an item is a folder, and `folderId` finds a file's entries just as well.
  const only = { folderId: '', fileId: '', documentId: '', [kind === 'item' ? 'folderId' : 'documentId']: id };
  return (
    <a class="admin-narrow" href={`#${logAddress(query, only)}`}>
      {label}
    </a>
  );
}

export function Details({ line: { details } }: CellProps) {
  return (
    <>
      {details.map((phrase, n) => (
        <span key={phrase}>
          {n > 0 && '; '}
          <bdi>{phrase}</bdi>
        </span>
      ))}
    </>
  );
}

export function OpenEntry({ line }: CellProps) {
  return (
    <IconButton icon={Info} label="Show the whole entry" onClick={() => openDialog(<EntryDialog line={line} />)} />
  );
}

function EntryDialog({ line }: CellProps) {
  const { index, ...entry } = line.entry;
  return (
    <Dialog title={line.what} size="wide">
      <Facts
        facts={{
          When: <When line={line} />,
          Who: line.who,
          From: entry.address,
          Outcome: OUTCOMES[entry.outcome].name,
          About: line.target && (line.target.name ?? <code>{line.target.id}</code>),
          Details: line.details.length > 0 && <Details line={line} />,
          'Place in the log': index === null ? 'Not yet signed' : `Entry ${index.toLocaleString()}`,
        }}
      />
      <CopyField label="The entry's id" value={entry.id} />
      <pre class="mono admin-raw">{JSON.stringify(entry, null, 2)}</pre>
    </Dialog>
  );
}
