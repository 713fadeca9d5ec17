import type { ComponentChildren } from 'preact';
import type { TrashedItem } from '../../../api/index.js';
import { formatBytes, formatDate, formatTime } from '../../../text/format.js';
import { parentAddress } from '../addresses.js';
import { placeName } from '../breadcrumbs.js';
import { type Entry, folderPathOf, LEVEL_NAMES } from '../entry.js';

export interface Column {
  title: string;
  /** Sets its width, and how narrow the list may get before it is left out. */
  look: 'name' | 'place' | 'time' | 'size';
  cell?(entry: Entry): ComponentChildren;
  compare?(a: Entry, b: Entry): number;
}

export interface Order {
  column: Column;
  isDescending: boolean;
}

/** "Exhibit 2" comes before "Exhibit 10". */
const NATURAL = new Intl.Collator(undefined, { numeric: true, sensitivity: 'base' });

export const NAME: Column = { title: 'Name', look: 'name', compare: (a, b) => NATURAL.compare(a.name, b.name) };

export const SIZE: Column = {
  title: 'Size',
  look: 'size',
  cell: ({ size }) => size !== undefined && formatBytes(size),
  compare: (a, b) => (a.size ?? 0) - (b.size ?? 0),
};

function timeColumn(title: string, timeOf: (entry: Entry) => string | undefined, format = formatTime): Column {
  // The two fixed folders have no time of their own, and give the year 1970.
  const msOf = (entry: Entry) => Date.parse(timeOf(entry) ?? '') || 0;
  return {
    title,
    look: 'time',
    cell: (entry) => msOf(entry) !== 0 && format(timeOf(entry) as string),
    compare: (a, b) => msOf(a) - msOf(b),
  };
}

export const MODIFIED = timeColumn('Modified', ({ modifiedAt }) => modifiedAt);
export const UPLOADED = timeColumn('Uploaded', ({ uploadedAt }) => uploadedAt);
export const ERASES = timeColumn('Will be erased', (entry) => (entry as TrashedItem).erasesAt, formatDate);

export const PLACE: Column = {
  title: 'Folder',
  look: 'place',
  cell(entry) {
    const path = folderPathOf(entry);
    if (path === undefined) return 'Unfiled';
    return (
      <a href={`#${parentAddress(entry)}`} tabIndex={-1}>
        {placeName(path)}
      </a>
    );
  },
  compare: (a, b) => NATURAL.compare(a.path ?? '', b.path ?? ''),
};

export const FORMER_PLACE: Column = {
  ...PLACE,
  title: 'Was in',
  cell: (entry) => placeName(folderPathOf(entry) ?? '/'),
};

export const ACCESS: Column = { title: 'Your access', look: 'time', cell: ({ level }) => level && LEVEL_NAMES[level] };

/** Folders come first. */
export function sorted(entries: Entry[], { column, isDescending }: Order): Entry[] {
  const rank = ({ kind }: Entry) => (kind === 'folder' ? 0 : 1);
  const sign = isDescending ? -1 : 1;
  return entries.toSorted((a, b) => rank(a) - rank(b) || sign * (column.compare?.(a, b) ?? 0));
}
