import { useRef, useState } from 'preact/hooks';
import type { Entry } from '../entry.js';

export interface Selection {
  /** Only what is still in the list, in its order. */
  entries: Entry[];
  has(entry: Entry): boolean;
  toggle(entry: Entry): void;
  /** Adds all up to this entry: from `from`, or else from the one that was toggled last. */
  extendTo(entry: Entry, from?: Entry): void;
  set(entries: Entry[]): void;
}

export function useSelection(all: Entry[]): Selection {
  const [ids, setIds] = useState<ReadonlySet<string>>(new Set());
  const anchorId = useRef<string | undefined>(undefined);

  return {
    entries: ids.size > 0 ? all.filter(({ id }) => ids.has(id)) : [],
    has: ({ id }) => ids.has(id),
    toggle({ id }) {
      anchorId.current = id;
      setIds((last) => new Set(last.has(id) ? [...last].filter((other) => other !== id) : [...last, id]));
    },
    extendTo(entry, from) {
      const end = all.indexOf(entry);
      const anchor = all.findIndex(({ id }) => id === (from?.id ?? anchorId.current));
      const start = anchor < 0 ? end : anchor;
      const added = all.slice(Math.min(start, end), Math.max(start, end) + 1).map(({ id }) => id);
      setIds((last) => new Set([...last, ...added]));
    },
    set: (entries) => setIds(new Set(entries.map(({ id }) => id))),
  };
}
