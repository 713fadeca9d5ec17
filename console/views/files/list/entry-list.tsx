import { X } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { type List, useList } from '../../../hooks/use-list.js';
import { count } from '../../../text/format.js';
import { attempt, Button, Failure, IconButton, Loading, Menu } from '../../../ui/index.js';
import { type Action, choicesFor, openEntry } from '../actions/choices.js';
import { loadHome } from '../addresses.js';
import { useLive } from '../changes.js';
import type { Entry } from '../entry.js';
import { type Column, NAME, type Order, sorted } from './columns.js';
import { Grid } from './grid.js';
import { type Selection, useSelection } from './use-selection.js';

/** The largest page that the vault gives. */
export const PAGE = 1000;

/** Reads one less than a page at a time, so that the same page tells whether there are more. */
export function useEntries(open: () => AsyncIterable<Entry>, keys: unknown[] = [], page = PAGE): List<Entry> {
  async function* entries() {
    await loadHome();
    yield* open();
  }
  return useLive(useList(entries, keys, page - 1));
}

interface EntryListProps {
  label: string;
  list: List<Entry>;
  columns: Column[];
  empty: ComponentChildren;
  /** Otherwise the list starts in the vault's own order. */
  byName?: boolean;
  /** Beside the count, while nothing is selected. */
  tools?: ComponentChildren;
  /** In place of the usual actions. The rows then open nothing. */
  choices?(entries: Entry[]): Action[];
}

/** Folders and files with their states, their order, and the actions on a selection. */
export function EntryList({ label, list, columns, empty, byName, tools, choices }: EntryListProps) {
  const [chosenOrder, setOrder] = useState<Order | undefined>(
    byName ? { column: NAME, isDescending: false } : undefined,
  );
  // To sort a part would mislead, and to sort once the last page has come would make the rows jump.
  const isSortable = !list.hasMore && (list.data?.length ?? 0) < PAGE;
  const order = isSortable ? chosenOrder : undefined;
  const entries = useMemo(() => (order ? sorted(list.data ?? [], order) : (list.data ?? [])), [list.data, order]);
  const selection = useSelection(entries);
  const offered = choices ?? ((some: Entry[]) => choicesFor(some, entries));
  const amount = `${list.hasMore ? 'More than ' : ''}${count(entries.length, 'item')}`;

  function content() {
    if (list.error !== undefined) return <Failure error={list.error} retry={list.reload} />;
    if (!list.data) return <Loading />;
    if (entries.length === 0) return empty;
    return (
      <Grid
        {...{ label, entries, columns, selection, order }}
        hasMore={list.hasMore}
        more={list.more}
        onOrder={isSortable ? setOrder : undefined}
        choicesFor={offered}
        open={choices ? undefined : (entry) => openEntry(entry, entries)}
      />
    );
  }

  return (
    <div class="entry-list">
      {selection.entries.length > 0 ? (
        <SelectionBar selection={selection} choices={offered(selection.entries)} />
      ) : (
        <div class="list-bar">
          <p class="muted grow" role="status">
            {entries.length > 0 && amount}
          </p>
          {tools}
        </div>
      )}
      {content()}
    </div>
  );
}

function SelectionBar({ selection, choices }: { selection: Selection; choices: Action[] }) {
  return (
    <section class="list-bar selecting" aria-label="Selection">
      <IconButton icon={X} label="Clear the selection" onClick={() => selection.set([])} />
      <p class="strong grow">{selection.entries.length.toLocaleString()} selected</p>
      {choices
        .filter(({ isForMany }) => isForMany)
        .map(({ label, icon, run }) => (
          <Button key={label} variant="quiet" small icon={icon} onClick={() => attempt(async () => run())}>
            {label}
          </Button>
        ))}
      <Menu label="Actions for the selection" choices={choices} />
    </section>
  );
}
