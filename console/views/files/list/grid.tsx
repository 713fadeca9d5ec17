import { ArrowDown, ArrowUp } from 'lucide-preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { attempt } from '../../../ui/index.js';
import { panelTarget } from '../addresses.js';
import type { Entry } from '../entry.js';
import { type Column, NAME, type Order } from './columns.js';
import { type Behaviour, Row } from './row.js';
import { ROW_REM, useWindow } from './use-window.js';

interface GridProps extends Behaviour {
  label: string;
  entries: Entry[];
  hasMore: boolean;
  more(): void;
  order: Order | undefined;
  /** Absent where the list is too long to be sorted here. */
  onOrder: ((order: Order) => void) | undefined;
}

const PAGE_ROWS = 10;
/** The next page is fetched while this many rows are still to come. */
const ROWS_AHEAD = 200;

/** A list of any length, for the mouse and the keyboard. */
export function Grid({ label, entries, hasMore, more, order, onOrder, ...behaviour }: GridProps) {
  const { columns, selection, choicesFor, open } = behaviour;
  const scroller = useRef<HTMLDivElement>(null);
  const { first, end } = useWindow(scroller);
  const [wanted, setWanted] = useState<{ index: number; id?: string | undefined; byKey?: boolean }>({ index: 0 });
  // When its entry has left the list, the row that took its place is the active one.
  const found = wanted.id ? entries.findIndex(({ id }) => id === wanted.id) : -1;
  const active = found >= 0 ? found : Math.min(wanted.index, entries.length - 1);
  const activeRow = () => scroller.current?.querySelector<HTMLElement>('tbody tr[tabindex="0"]');

  useEffect(() => {
    if (hasMore && end + ROWS_AHEAD > entries.length) more();
  }, [end, entries.length, hasMore]);

  useLayoutEffect(() => {
    if (!wanted.byKey) return;
    activeRow()?.focus({ preventScroll: true });
    activeRow()?.scrollIntoView({ block: 'nearest' });
  }, [wanted]);

  // The keyboard starts in the list, and comes back to it when what it was on has gone.
  useEffect(() => {
    if (document.activeElement?.matches('body, main')) activeRow()?.focus({ preventScroll: true });
  });

  function press(event: KeyboardEvent) {
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  }

  function actionFor({ key, shiftKey, ctrlKey, metaKey, altKey, target }: KeyboardEvent) {
    const entry = entries[active] as Entry;
    if (altKey) return undefined;
    if (ctrlKey || metaKey) return key === 'a' ? () => selection.set(entries) : undefined;
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: PAGE_ROWS, PageUp: -PAGE_ROWS };
    const step = { ...steps, Home: -entries.length, End: entries.length }[key];
    if (step !== undefined) return () => moveBy(step, shiftKey);
    if (key === 'Escape' && selection.entries.length > 0) return () => selection.set([]);

    const isOnRow = (target as Element).matches('tr');
    if (key === ' ' && isOnRow) return () => selection.toggle(entry);
    if (key === 'Enter' && isOnRow) return () => open?.(entry);
    const subjects = key === 'Delete' && selection.entries.length > 0 ? selection.entries : [entry];
    const choice = choicesFor(subjects).find(({ shortcut }) => shortcut === key);
    return choice && (() => attempt(async () => choice.run()));
  }

  function moveBy(step: number, selects: boolean) {
    const index = Math.max(0, Math.min(entries.length - 1, active + step));
    if (selects) selection.extendTo(entries[index] as Entry, entries[active]);
    setWanted({ index, id: entries[index]?.id, byKey: true });
  }

  // The active row is always drawn, or scrolling would take the keyboard's focus away.
  const near = entries.slice(first, end).map((_, offset) => first + offset);
  const drawn = [...new Set([...near, active])].sort((a, b) => a - b);
  const panelId = panelTarget()?.id;
  const isAllSelected = selection.entries.length === entries.length;

  return (
    <div class="entries" ref={scroller}>
      {/* biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: ARIA's grid pattern is built on a table. */}
      <table role="grid" aria-label={label} aria-multiselectable aria-rowcount={hasMore ? -1 : entries.length + 1}>
        <thead>
          <tr aria-rowindex={1}>
            <th class="tick" scope="col">
              <label>
                <input
                  type="checkbox"
                  aria-label={hasMore ? 'Select all that are loaded' : 'Select all'}
                  checked={isAllSelected}
                  indeterminate={!isAllSelected && selection.entries.length > 0}
                  onChange={() => selection.set(isAllSelected ? [] : entries)}
                />
              </label>
            </th>
            {[NAME, ...columns].map((column) => (
              <Heading key={column.title} column={column} order={order} onOrder={onOrder} />
            ))}
            <th class="more" scope="col">
              <span class="unseen">Actions</span>
            </th>
          </tr>
        </thead>
        <tbody style={{ height: `${entries.length * ROW_REM}rem` }} onKeyDown={press}>
          {drawn.map((index) => {
            const entry = entries[index] as Entry;
            const onFocus = () => wanted.id !== entry.id && setWanted({ index, id: entry.id });
            return (
              <Row
                key={entry.id}
                {...{ entry, index, onFocus }}
                isActive={index === active}
                isInPanel={entry.id === panelId}
                {...behaviour}
              />
            );
          })}
        </tbody>
      </table>
      {hasMore && <p class="entries-more muted">Loading more…</p>}
    </div>
  );
}

function Heading({ column, order, onOrder }: { column: Column } & Pick<GridProps, 'order' | 'onOrder'>) {
  const direction = directionOf(column, order);
  return (
    <th class={column.look} scope="col" aria-sort={direction}>
      {onOrder && column.compare ? (
        <button type="button" onClick={() => onOrder({ column, isDescending: direction === 'ascending' })}>
          {column.title}
          {direction && (direction === 'ascending' ? <ArrowUp /> : <ArrowDown />)}
        </button>
      ) : (
        column.title
      )}
    </th>
  );
}

function directionOf(column: Column, order: Order | undefined) {
  if (order?.column !== column) return undefined;
  return order.isDescending ? 'descending' : 'ascending';
}
