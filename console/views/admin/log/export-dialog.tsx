import { Download } from 'lucide-preact';
import { addressOf, type EntryFilter } from '../../../api/index.js';
import { Dialog, LinkButton } from '../../../ui/index.js';

const FORMATS = [
  {
    name: 'Report',
    query: { format: 'html' },
    hint: 'To read and print: deletions, account changes, grants, links and holds. The whole log is verified first.',
  },
  { name: 'Spreadsheet', query: { format: 'csv' }, hint: 'Every entry as a row of CSV, with emails and names.' },
  {
    name: 'Entries with proofs',
    query: { format: 'jsonl', proofs: true },
    hint: 'For an outsider, who checks them with cryptguard audit verify.',
  },
];

/** Each is a link, so that the browser streams it to disk. */
export function ExportDialog({ filter }: { filter: EntryFilter }) {
  const isFiltered = Object.values(filter).some(Boolean);
  return (
    <Dialog title="Export the log">
      <p>
        {isFiltered ? 'The export holds the entries that match your filters.' : 'The export covers the whole log.'} It
        is logged too.
      </p>
      {FORMATS.map(({ name, query, hint }) => (
        <div key={name} class="row">
          <div class="grow">
            <p class="strong">{name}</p>
            <p class="hint">{hint}</p>
          </div>
          <LinkButton
            small
            icon={Download}
            download=""
            aria-label={`Download: ${name}`}
            href={addressOf('/v1/audit/report', { ...filter, ...query })}
          >
            Download
          </LinkButton>
        </div>
      ))}
    </Dialog>
  );
}
