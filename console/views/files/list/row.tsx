import { CalendarClock, Lock, Scale, Stamp } from 'lucide-preact';
import { useState } from 'preact/hooks';
import { attempt, Menu } from '../../../ui/index.js';
import type { Action } from '../actions/choices.js';
import { moveInto } from '../actions/move.js';
import { folderAddress, openPanel } from '../addresses.js';
import { type Entry, isRetained, mayAddTo, mayTakeOut, shownName } from '../entry.js';
import { EntryIcon } from '../kinds.js';
import type { Column } from './columns.js';
import type { Selection } from './use-selection.js';
import { ROW_REM } from './use-window.js';

/** What the rows of one list have in common. */
export interface Behaviour {
  columns: Column[];
  selection: Selection;
  choicesFor(entries: Entry[]): Action[];
  /** Without it, as in the trash, a row can only be selected. */
  open?: ((entry: Entry) => void) | undefined;
}

interface RowProps extends Behaviour {
  entry: Entry;
  index: number;
  /** The one row that Tab stops at. */
  isActive: boolean;
  isInPanel: boolean;
  onFocus(): void;
}

/** The rows that are being dragged to a folder. */
let dragged: Entry[] = [];

export function Row({ entry, index, isActive, isInPanel, onFocus, columns, selection, choicesFor, open }: RowProps) {
  const [isDraggedOver, setDraggedOver] = useState(false);
  const name = shownName(entry);
  const isSelected = selection.has(entry);
  const carried = isSelected ? selection.entries : [entry];

  function click(event: MouseEvent) {
    if ((event.target as Element).closest('a, button, label, .menu')) return;
    if (event.shiftKey) selection.extendTo(entry);
    else if (event.ctrlKey || event.metaKey || !open) selection.toggle(entry);
    else openPanel(entry);
  }

  function startDrag(event: DragEvent) {
    dragged = carried.every(({ kind }) => kind !== 'unfiled') ? carried : [];
    event.dataTransfer?.setData('application/x-cryptguard', entry.id);
  }

  function dragOver(event: DragEvent) {
    const takesThem = entry.kind === 'folder' && mayAddTo(entry) && dragged.length > 0 && !dragged.includes(entry);
    if (takesThem) event.preventDefault();
    setDraggedOver(takesThem);
  }

  function drop() {
    if (isDraggedOver) attempt(() => moveInto(dragged, entry));
    setDraggedOver(false);
  }

  function endDrag() {
    dragged = [];
  }

  function highlight() {
    if (isDraggedOver) return 'dragged-over';
    return isInPanel ? 'in-panel' : undefined;
  }

  return (
    <tr
      class={highlight()}
      style={{ top: `${index * ROW_REM}rem` }}
      aria-rowindex={index + 2}
      aria-selected={isSelected}
      tabIndex={isActive ? 0 : -1}
      draggable={open !== undefined && entry.kind !== 'unfiled' && mayTakeOut(entry)}
      onFocusIn={onFocus}
      onClick={click}
      onDragStart={startDrag}
      onDragOver={dragOver}
      onDragLeave={() => setDraggedOver(false)}
      onDrop={drop}
      onDragEnd={endDrag}
    >
      <td class="tick">
        <label>
          <input
            type="checkbox"
            aria-label={`Select ${name}`}
            tabIndex={-1}
            checked={isSelected}
            onClick={(event) => (event.shiftKey && !isSelected ? selection.extendTo(entry) : selection.toggle(entry))}
          />
        </label>
      </td>
      <td class="name">
        <EntryIcon entry={entry} />
        <Name entry={entry} open={open} />
        {entry.held && <Scale class="mark" role="img" aria-label="Under a legal hold" />}
        {isRetained(entry) && <CalendarClock class="mark" role="img" aria-label="Retained" />}
        {Boolean(entry.locks?.length) && <Lock class="mark" role="img" aria-label="Locked by a program" />}
        {entry.watermark && <Stamp class="mark" role="img" aria-label="Watermarked" />}
      </td>
      {columns.map(({ title, look, cell }) => (
        <td key={title} class={`${look} clip`}>
          {cell?.(entry)}
        </td>
      ))}
      <td class="more">
        <Menu label={`Actions for ${name}`} choices={choicesFor([entry])} tabIndex={isActive ? 0 : -1} />
      </td>
    </tr>
  );
}

function Name({ entry, open }: { entry: Entry; open: Behaviour['open'] }) {
  const name = shownName(entry);
  const shared = { class: 'entry-name clip', title: name, children: <bdi>{name}</bdi> };
  if (!open) return <span {...shared} />;
  if (entry.kind === 'folder')
    return <a {...shared} href={`#${folderAddress(entry)}`} tabIndex={-1} draggable={false} />;
  return <button {...shared} type="button" tabIndex={-1} onClick={() => open(entry)} />;
}
